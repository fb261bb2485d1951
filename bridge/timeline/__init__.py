"""Tools that rework an existing action."""
