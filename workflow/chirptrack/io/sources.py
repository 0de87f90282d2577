"""Open whatever strain files a user names, as one source for each detector."""

from collections.abc import Sequence
from pathlib import Path

from chirptrack.io.blocks import build_sources
from chirptrack.io.hdf5_strain import hdf5_blocks
from chirptrack.io.labels import Labels
from chirptrack.io.strain import StrainSource


def open_strain(
    inputs: Sequence[str | Path],
    *,
    channels: Sequence[str] = (),
    detector: str | None = None,
    gps_start: float | None = None,
    sample_rate: float | None = None,
    segments: Sequence[tuple[float, float]] | None = None,
) -> list[StrainSource]:
    """One source for each detector in the files, sorted by name."""
    labels = Labels(channels, detector, gps_start, sample_rate, lone_file=len(inputs) == 1)
    blocks = [block for path in inputs for block in hdf5_blocks(Path(path), labels)]
    labels.check_all_used()
    return build_sources(blocks, segments)
