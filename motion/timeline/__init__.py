"""Goals through time, on a motion that already exists."""
