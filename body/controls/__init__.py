"""A control rig as a black box: its deforming skeleton, its controls, and how to set them."""
