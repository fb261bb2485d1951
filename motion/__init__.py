"""Features as examples and goals for the solvers. Imports numpy and nothing of Blender."""
