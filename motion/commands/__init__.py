"""Pose commands: what a body does, as data that plays on any humanoid."""
