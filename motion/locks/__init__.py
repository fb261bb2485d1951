"""Locks as plain numbers: their kinds, and the goals and joints that follow from those."""
