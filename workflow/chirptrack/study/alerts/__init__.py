"""Measure early warning and sky localization by injection."""
