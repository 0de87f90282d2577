"""From a coherent fit to a sky map."""
