"""Mend a damaged capture, on evidence alone."""
