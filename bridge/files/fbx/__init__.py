"""Binary FBX files, read and changed without Blender."""
