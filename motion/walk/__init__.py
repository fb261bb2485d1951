"""A generated walk: a parametric gait is the example, and its footprints are the goals."""
