"""Write frames, named and listed as in the Einstein Telescope's mock data challenge."""

from pathlib import Path

import lal
import lalframe
import numpy as np
from chirptrack.io.strain import Strain

_LAL_TYPES = {"float64": "REAL8", "float32": "REAL4", "int32": "INT4"}


def write_frame(path, start, duration, channels, *, frames=1):
    """Write one file of `frames` equal frames. `channels` maps each name to samples that fill `duration`."""
    stream = lalframe.FrameUFrFileOpen(str(path), "w")
    for position in range(frames):
        epoch = lal.LIGOTimeGPS(start) + position * duration / frames
        frame = lalframe.FrameNew(epoch, duration / frames, "chirptrack", 0, position, 0)
        for name, samples in channels.items():
            part = np.split(samples, frames)[position]
            kind = _LAL_TYPES[part.dtype.name]
            create = getattr(lal, f"Create{kind}TimeSeries")
            series = create(name, epoch, 0.0, duration / len(samples), lal.DimensionlessUnit, len(part))
            series.data.data = part
            getattr(lalframe, f"FrameAdd{kind}TimeSeriesProcData")(frame, series)
        lalframe.FrameUFrameHWrite(stream, frame)
    return Path(path)


def write_challenge_frames(folder, data, *, seconds=2048, missing=()):
    """Write a `StrainSource`, or a `Strain` around an array, as `folder/E1/E-E1_STRAIN_DATA-GPS-SECONDS.gwf`.

    It must start and end on whole seconds, and its gaps become NaN. Frames whose index is in `missing`
    are listed but not written. Returns the LAL cache `folder/E1.lcf`; `folder/E1.ffl` is beside it.
    """
    folder, detector = Path(folder).resolve(), data.detector
    (folder / detector).mkdir(parents=True, exist_ok=True)
    first, last = (
        (data.start, data.end) if isinstance(data, Strain) else (data.spans[0][0], data.spans[-1][1])
    )
    cache, frame_list = [], []
    for index, start in enumerate(range(round(first), round(last), seconds)):
        duration = min(seconds, round(last) - start)
        path = folder / detector / f"{detector[0]}-{detector}_STRAIN_DATA-{start}-{duration}.gwf"
        if index not in missing:
            write_frame(path, start, duration, {f"{detector}:STRAIN": _samples(data, start, duration)})
        cache.append(f"{detector[0]}\t{detector}_STRAIN_DATA\t{start}\t{duration}\tfile://localhost{path}\n")
        frame_list.append(f"{path} {start} {duration} 0 0\n")
    (folder / f"{detector}.ffl").write_text("".join(frame_list))
    (folder / f"{detector}.lcf").write_text("".join(cache))
    return folder / f"{detector}.lcf"


def _samples(data, start, duration):
    count = round(duration * data.sample_rate)
    if isinstance(data, Strain):
        return data.samples[round((start - data.start) * data.sample_rate) :][:count]
    samples = np.full(count, np.nan)
    for piece in data.read(start, start + duration):
        offset = round((piece.start - start) * data.sample_rate)
        samples[offset : offset + len(piece.samples)] = piece.samples
    return samples
