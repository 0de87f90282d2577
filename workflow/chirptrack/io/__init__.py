"""Strain, segment lists, noise curves and artefacts on disk."""
