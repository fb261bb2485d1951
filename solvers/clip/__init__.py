"""The clip solver: every frame of a motion as one least-squares problem."""
