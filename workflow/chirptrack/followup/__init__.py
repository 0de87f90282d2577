"""Coherent refinement, sky maps, alerts and streaming."""
