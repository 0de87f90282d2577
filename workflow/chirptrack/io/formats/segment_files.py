"""Segments as GWOSC's timeline and DQSegDB serve them: JSON and LIGO_LW XML."""

import json
import re
from pathlib import Path
from typing import Any

from chirptrack.errors import InputError
from chirptrack.io.formats.cells import plain_text
from chirptrack.io.formats.ligolw_file import ligolw_tables


def json_segments(text: str, path: Path) -> list[Any]:
    """GWOSC's `segments` or `results`, DQSegDB's `active`, or a bare list of pairs."""
    try:
        held = json.loads(re.sub(r"(?m)^[ \t]*//.*", "", plain_text(text)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the JSON is broken ({error.msg}). Save it again."
        ) from None
    if isinstance(held, dict):
        if held.get("next"):
            raise InputError(f"{path} is one page of a longer JSON list. Join the `results` of every page.")
        held = next((held[key] for key in ("segments", "active", "results") if key in held), None)
    if not isinstance(held, list):
        raise InputError(
            f"{path} is JSON, but has no list `segments` or `active`. Give the segments of one flag."
        )
    return [
        (row.get("start"), row.get("stop", row.get("end"))) if isinstance(row, dict) else row for row in held
    ]


def ligolw_segments(text: str, path: Path, flag: str) -> list[Any]:
    """The active segments of the document's one flag, or of the one named `IFO:NAME:VERSION` or `NAME`."""
    definitions, segments = ligolw_tables(text, path, "segment_definer", "segment")
    names = {
        row["segment_def_id"]: ":".join(str(row[key]) for key in ("ifos", "name", "version") if row.get(key))
        for row in definitions
    }
    chosen = {key: name for key, name in names.items() if not flag or f":{flag}:" in f":{name}:"}
    if len(set(chosen.values())) != 1:
        raise InputError(
            f"{path} is LIGO_LW XML with the flags: {', '.join(sorted(set(names.values()))) or 'none'}. "
            f"Give a file with one, or pick it as in {path.name}:NAME."
        )
    return [
        [row[edge] + 1e-9 * (row.get(f"{edge}_ns") or 0) for edge in ("start_time", "end_time")]
        for row in segments
        if row["segment_def_id"] in chosen
    ]
