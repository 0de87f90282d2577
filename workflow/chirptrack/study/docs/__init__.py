"""`make docs`: write each result that the README and docs quote, from the study's tables."""
