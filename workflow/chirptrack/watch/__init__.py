"""Follow strain as it arrives, and send early warnings."""
