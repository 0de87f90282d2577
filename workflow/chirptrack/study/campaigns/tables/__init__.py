"""The cheap half of each campaign: the tables behind its figures. Nothing here imports the search."""
