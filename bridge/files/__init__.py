"""Clips and rigs in, results out: BVH, FBX, glTF, VRM and .blend."""
