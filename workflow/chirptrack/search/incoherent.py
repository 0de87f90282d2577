"""The `paper` and `weighted` searches of one window: from conditioned data to candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.conditioning.steadiness import steadied
from chirptrack.search.false_alarms import BACKGROUND_LEVELS, Background, count_trials
from chirptrack.search.peakmap import Peakmap, make_peakmaps
from chirptrack.search.plan import MassGroup
from chirptrack.search.request import Request
from chirptrack.search.selection import Track, select_tracks
from chirptrack.search.windows import Window, live_seconds


@dataclass(frozen=True, eq=False)
class Findings:
    """A window's candidates as rows of the table, and its counts at the `BACKGROUND_LEVELS`, if made."""

    rows: list[dict]
    background: np.ndarray | None = None

    @classmethod
    def checked(cls, rows: list[dict], background: Background | None) -> "Findings":
        """Findings whose rows say how their `far` stands against a background."""
        if background is None:
            return cls([row | {"background_far": np.nan, "far_check": "unchecked"} for row in rows])
        return cls([row | background.judge(row["far"]) for row in rows], background.counts())


def search_window(
    data: Sequence[Conditioned], plan: Sequence[MassGroup], request: Request, window: Window, background: bool
) -> Findings:
    """Search detectors that cover the window's samples."""
    peakmaps = make_peakmaps(data, plan, steadied)
    live_time = window.live_time(data)
    false_alarms = count_trials(peakmaps, window.mergers, live_time)
    tracks = select_tracks(peakmaps, false_alarms.threshold(request.max_far), request.threads)
    names = [one.detector for one in data]
    rows = [track_row(track, float(false_alarms.rate(track.significance)), names) for track in tracks]
    return Findings.checked(
        rows, _search_backwards(peakmaps, live_seconds(data), request.threads) if background else None
    )


def track_row(track: Track, far: float, detectors: Sequence[str]) -> dict:
    """A track as a row of the table of candidates."""
    return {
        "merger_time": track.fit.merger_time,
        "chirp_mass": track.fit.chirp_mass,
        "critical_ratio": track.critical_ratio,
        "far": far,
        "frequency": track.fit.frequency,
        "flags": flags_of(track.short, track.uneven),
        **share_columns(detectors, track.shares),
    }


def flags_of(short: bool, uneven: bool) -> str:
    """The words for the tests of consistency that a candidate failed."""
    return " ".join(["short"] * short + ["uneven"] * uneven)


def share_columns(detectors: Sequence[str], shares: np.ndarray) -> dict:
    """The detectors that saw any of a track, and each one's share."""
    present = [name for name, share in zip(detectors, shares, strict=True) if share != 0]
    by_name = {f"share_{name}": share for name, share in zip(detectors, shares, strict=True)}
    return {"detectors": " ".join(present), **by_name}


def _search_backwards(peakmaps: Sequence[Peakmap], seconds: float, threads: int) -> Background:
    """Search the same cells for tracks that fall in frequency, which only noise can make."""
    backwards = [peakmap.reversed() for peakmap in peakmaps]
    false_alarms = count_trials(backwards, (-np.inf, np.inf), 1.0)
    tracks = select_tracks(backwards, false_alarms.threshold(max(BACKGROUND_LEVELS)), threads)
    return Background(false_alarms.rate(np.array([track.significance for track in tracks])), seconds)
