"""Find what a moving body touches: the ground, or itself."""
