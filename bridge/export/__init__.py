"""Writes a character and its clips to a file for a game."""
