"""Compare a search's candidates with the sources that were in its data."""
