"""Property groups: what Limbwise keeps in a .blend file."""
