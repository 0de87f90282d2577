"""From strain to whitened, gated baseband data."""
