"""Reduce Keys: few Bezier keys for dense curves, within a tolerance in the world."""
