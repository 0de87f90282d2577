"""Follow candidates in phase: the `deep` search, and the fit of each source."""
