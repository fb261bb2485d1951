"""Drag, Reach and locks on a real armature."""
