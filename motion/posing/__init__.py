"""Posing by hand: Drag, Reach, locks under a transform, and what the overlay shows."""
