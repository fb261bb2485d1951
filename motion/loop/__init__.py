"""Make Loop: find a cycle in a clip, and close it."""
