"""What a skeleton is: roles, sides and anatomical axes. Imports numpy and nothing of Blender."""
