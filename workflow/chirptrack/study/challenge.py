"""Score the study's own mock challenge."""

from pathlib import Path

import pandas as pd

from chirptrack.scoring.score import score
from chirptrack.scoring.tables import read_candidates, read_sources
from chirptrack.search.request import DAY


def score_challenge(candidates: Path, strain: Path, days_per_false_alarm: float) -> pd.DataFrame:
    """The score of a search of the simulated folder `strain`, as `chirptrack score` gives it."""
    sources = read_sources(strain / "injections.csv")
    return score(read_candidates(candidates), sources, 1 / (days_per_false_alarm * DAY))
