"""The solvers for one pose. Each is a function from a `Problem` and a `State` to a better state."""
