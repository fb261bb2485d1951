"""glTF, VRM and VRM Animation files, read and changed without Blender."""
