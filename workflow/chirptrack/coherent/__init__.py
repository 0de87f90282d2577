"""Follow candidates in phase, and fit each source."""
