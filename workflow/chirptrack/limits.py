"""Refuse a search that would not fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

from chirptrack.errors import InputError

_GIGABYTE = 1e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def memory_limit() -> float:
    """The bytes that a search may use: four fifths of the machine's memory, or of its container's."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # no container, or one without a limit
        total = min(total, int(_CONTAINER_LIMIT.read_text()))
    return 0.8 * total


def require_memory(size: float, what: str) -> None:
    """Raise an error unless `size` bytes are within the limit."""
    if size > memory_limit():
        raise InputError(
            f"this search needs about {size / _GIGABYTE:,.0f} GB of memory for {what}, and the limit here is "
            f"{memory_limit() / _GIGABYTE:.0f} GB. Raise the smallest chirp mass (--chirp-mass), or narrow "
            "the band (--band)."
        )
