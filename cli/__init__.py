"""The command line: `limbwise …` beside the bpy wheel, or `blender --command limbwise …`."""
