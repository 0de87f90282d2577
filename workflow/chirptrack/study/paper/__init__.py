"""The table behind each forecast figure of arXiv:2309.15808."""
