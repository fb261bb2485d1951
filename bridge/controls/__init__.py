"""A control rig as a Rig: read from its deforming bones, and written to its controls."""
