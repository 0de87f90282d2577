"""The study's tables, experiments and claims."""
