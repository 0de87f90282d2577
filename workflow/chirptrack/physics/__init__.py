"""Inspirals, noise curves, detectors and cosmology."""
