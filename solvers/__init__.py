"""Rotations, skeletons, goals, limits and the solvers. Imports numpy and nothing of Blender."""
