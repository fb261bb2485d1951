"""One pose from goals while locks hold: what Drag, Reach, commands and live locks all call."""
