"""A generated Rigify human as a Rig."""
