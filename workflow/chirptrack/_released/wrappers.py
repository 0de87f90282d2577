"""Released functions that were merged into others, as calls to those. New code never uses them."""

from collections.abc import Iterable, Sequence

from chirptrack.io.segments import merge_segments


def union(spans: Iterable[Sequence[float]], bridge: float = 0.0) -> list[tuple[float, float]]:
    """Merge intervals that overlap or are at most `bridge` apart."""
    return merge_segments((span[:2] for span in spans), bridge=bridge)
