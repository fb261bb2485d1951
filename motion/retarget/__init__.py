"""Retargeting: the source's rotations are the example, and its contacts and paths the goals."""
