"""Bone maps: reading, correcting, storing."""
