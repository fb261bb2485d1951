"""The parts of a whole-body clip problem that Retarget and Walk share."""
