"""Pose commands: their files, and applying and recording them."""
