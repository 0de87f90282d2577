"""Campaigns of seeded trials, whose table does not depend on how the trials were shared out."""

import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def trial_generator(seed: int, campaign: str, trial: int) -> np.random.Generator:
    """The random numbers of one trial, independent of those of every other trial and campaign."""
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(zlib.crc32(campaign.encode()), trial))
    )


def run_trials(function: Callable[..., Any], campaign: str, seed: int, trials: range) -> str:
    """Call `function(trial=, rng=)` for each trial, and return a line of JSON for each.

    A trial returns one row as a dict, or any number as a list of dicts or a DataFrame. JSON keeps each
    value's own type, whereas in a CSV its neighbours in the shard would decide between 3 and 3.0.
    """
    lines = []
    for trial in trials:
        rows = function(trial=trial, rng=trial_generator(seed, campaign, trial))
        table = pd.DataFrame([rows] if isinstance(rows, dict) else rows).drop(
            columns="trial", errors="ignore"
        )
        record = {"trial": trial, **table.to_dict("split", index=False)}
        lines.append(json.dumps(record, default=lambda scalar: scalar.item()) + "\n")
    return "".join(lines)


def gather_trials(shards: list[Path]) -> pd.DataFrame:
    """The rows of all shards in the order of their trials, with the trial's number first."""
    records = [json.loads(line) for shard in shards for line in shard.read_text().splitlines()]
    records.sort(key=lambda record: record["trial"])
    columns = dict.fromkeys(column for record in records for column in record["columns"])
    rows = [
        {"trial": record["trial"], **dict(zip(record["columns"], row, strict=True))}
        for record in records
        for row in record["data"]
    ]
    return pd.DataFrame(rows, columns=["trial", *columns])
