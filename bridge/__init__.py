"""The way in and out of Blender, and every difference between its versions."""
