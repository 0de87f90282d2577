"""`chirptrack search` as a user runs it, start-up included, once its kernels are compiled."""

from collections.abc import Iterator

from benchmarks.harness import Table
from benchmarks.strain import daily_files, search_command


def run() -> Iterator[Table]:
    files = daily_files()
    search_command(files[:3])  # compiles, and lets matplotlib list its fonts
    yield Table(
        "A day of 32 Hz strain, masses 1-3, 5-12 Hz",
        [
            {
                "Options": " ".join(options) or "none",
                **search_command(files[:1], *options, band=(5, 12), repeats=3).columns(),
            }
            for options in ([], ["--no-plots"])
        ],
    )
    short, long = (search_command(files[:days], "--no-plots") for days in (3, 30))
    ratios = {name: long.columns()[name] / value for name, value in short.columns().items()}
    yield Table(
        "Growth with the span, masses 1-3, 4-12 Hz, --no-plots",
        [
            {"Span": "3 days", **short.columns()},
            {"Span": "30 days", **long.columns()},
            {"Span": "Ratio", **ratios},
        ],
    )
