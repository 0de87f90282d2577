"""Blind searches of simulated strain, which measure what the paper predicts."""
