"""Seeded noise, inspirals and detector faults."""
