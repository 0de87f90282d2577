"""A reader for each format of strain file."""
