"""The figures of what the campaigns measure."""
