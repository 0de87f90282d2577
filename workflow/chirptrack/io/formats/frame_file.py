"""Read frame (GWF) files through LAL, without letting a bad one crash the process."""

import os
import re
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import lal
import lalframe
import numpy as np

from chirptrack.errors import InputError
from chirptrack.io.labels import rate_from_spacing

_HEADER_BYTES = 40
_ENDING_BYTES = 64
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_./+-]{1,500}\.gwf")
_REAL_TYPES = {
    lalframe.FRAMEU_FR_VECT_8R: "REAL8",
    lalframe.FRAMEU_FR_VECT_4R: "REAL4",
    lalframe.FRAMEU_FR_VECT_2S: "INT2",
    lalframe.FRAMEU_FR_VECT_4S: "INT4",
    lalframe.FRAMEU_FR_VECT_8S: "INT8",
    lalframe.FRAMEU_FR_VECT_2U: "UINT2",
    lalframe.FRAMEU_FR_VECT_4U: "UINT4",
    lalframe.FRAMEU_FR_VECT_8U: "UINT8",
}


@dataclass(frozen=True)
class Channel:
    """A channel's layout in one frame. It begins `offset` seconds after the frame does."""

    name: str
    lal_type: str
    sample_rate: float
    offset: float
    length: int
    bits: tuple[str, ...] = ()
    """The names of a mask's bits, which GWOSC gives as its unit: `0:DATA 1:CBC_CAT1`."""


class FrameFile:
    """An open file of one or more frames. `times` holds each frame's GPS start and end."""

    def __init__(self, path: Path, lal_name: str) -> None:
        self._path = path
        self._file = lalframe.FrameUFrFileOpen(lal_name, "r")
        self._contents = lalframe.FrameUFrTOCRead(self._file)
        self.times: list[tuple[float, float]] = []
        for position in range(lalframe.FrameUFrTOCQueryNFrame(self._contents)):
            start = sum(lalframe.FrameUFrTOCQueryGTimeModf(self._contents, position))
            self.times.append((start, start + lalframe.FrameUFrTOCQueryDt(self._contents, position)))
        if not self.times:
            raise InputError(f"{path} holds no frames. Copy or download it again.")
        self._reader = lalframe.FrFileOpenURL(lal_name)

    def channel_names(self) -> list[str]:
        """The processed, simulated and raw channels in the table of contents."""
        return [
            getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(self._contents, index)
            for kind in ("Proc", "Sim", "Adc")
            for index in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(self._contents))
        ]

    def describe(self, name: str, position: int = 0) -> Channel:
        """A real time series' layout. This costs about as much as decoding it."""
        if name not in self.channel_names():
            raise InputError(f"{self._path} lacks the channel {name}. Choose another.")
        channel = lalframe.FrameUFrChanRead(self._file, name, position)
        vector_type = lalframe.FrameUFrChanVectorQueryType(channel)
        unit = lalframe.FrameUFrChanVectorQueryUnitX(channel, 0) or ""
        origin = f"channel {name} of {self._path}"
        if unit.lower() in ("hz", "s^-1"):
            raise InputError(
                f"{origin} holds a frequency series, not strain against time. Give the time series."
            )
        if vector_type not in _REAL_TYPES:
            is_complex = vector_type in (lalframe.FRAMEU_FR_VECT_8C, lalframe.FRAMEU_FR_VECT_16C)
            held = "complex data" if is_complex else "text"
            raise InputError(f"{origin} holds {held}, not strain. Give a real-valued time series.")
        return Channel(
            name,
            _REAL_TYPES[vector_type],
            rate_from_spacing(lalframe.FrameUFrChanVectorQueryDx(channel, 0), origin),
            lalframe.FrameUFrChanQueryTimeOffset(channel)
            + lalframe.FrameUFrChanVectorQueryStartX(channel, 0),
            lalframe.FrameUFrChanVectorQueryNData(channel),
            tuple(re.findall(r"\d+:(\w+)", lalframe.FrameUFrChanVectorQueryUnitY(channel) or "")),
        )

    def decode(self, channel: Channel, position: int) -> tuple[float, float, np.ndarray]:
        """The GPS start, the spacing and the samples of a channel in one frame."""

        def read_as(lal_type: str) -> lal.REAL8TimeSeries:
            return getattr(lalframe, f"FrFileRead{lal_type}TimeSeries")(self._reader, channel.name, position)

        try:
            # Asking LAL for the type reads the whole channel, so assume that it has not changed.
            series = read_as(channel.lal_type)
        except RuntimeError:
            series = read_as(self.describe(channel.name, position).lal_type)
        return float(series.epoch), series.deltaT, series.data.data


@contextmanager
def open_frame_file(path: Path) -> Iterator[FrameFile]:
    """Open a frame file, and turn LAL's failures inside the block into errors that name it."""
    debug_level = lal.GetDebugLevel()
    try:
        with open(path, "rb") as file:
            _require_complete(file, path)
        lal.ClobberDebugLevel(0)
        with _plain_name(path) as name:
            yield FrameFile(path, name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check its name and permissions.") from error
    except RuntimeError as error:
        raise InputError(f"{path} is a damaged frame file. Copy or download it again.") from error
    finally:
        lal.ClobberDebugLevel(debug_level)


@contextmanager
def _plain_name(path: Path) -> Iterator[str]:
    """A name that the frame library, which reads one as a list of patterns, takes for just this file.

    /dev/fd/N will not do: on macOS, the library's two handles would share one offset.
    """
    name = os.path.realpath(path)
    if _PLAIN_NAME.fullmatch(name) and ".ffl" not in name:
        yield name
        return
    with tempfile.TemporaryDirectory() as folder:
        os.symlink(name, link := os.path.join(folder, "frame.gwf"))
        yield link


def _require_complete(file: BinaryIO, path: Path) -> None:
    """Check the end-of-file record, because the frame library crashes on a truncated file."""
    descriptor = file.fileno()
    header, size = os.pread(descriptor, _HEADER_BYTES, 0), os.fstat(descriptor).st_size
    if not b"IGWD\0".startswith(header[:5]):
        raise InputError(f"{path} is not a frame file, despite its name. Check what it holds.")
    if size > _HEADER_BYTES + _ENDING_BYTES:
        order = "<" if header[12:14] == b"\x34\x12" else ">"
        ending = os.pread(descriptor, _ENDING_BYTES, size - _ENDING_BYTES)
        # The record holds the file's length, at a place that depends on the format's version.
        # A writer may leave that as zero, but in version 8 the record also opens with its own length.
        if struct.pack(f"{order}Q", size) in ending or struct.unpack_from(f"{order}Q10xQ", ending, -46) == (
            46,
            0,
        ):
            return
    raise InputError(f"{path} is truncated or still being written. Copy or download it again.")
