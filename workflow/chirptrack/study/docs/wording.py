"""Numbers and tables as the pages print them."""

import math
from collections.abc import Iterable

MISSING = "(not measured)"
"""Stands for a number that the study's tables do not hold."""


def number(value: float, figures: int = 3) -> str:
    """So many significant figures, but whole numbers in full if there are three or more."""
    if math.isnan(value):
        return MISSING
    rounded = value if figures >= 3 and abs(value) >= 100 else float(f"{value:.{figures}g}")
    if 10 ** (figures - 1) <= abs(rounded) < 1e9:
        return f"{rounded:.0f}"
    if 0 < abs(value) < 1e-3:
        return f"{value:.{figures - 1}e}".replace("e-0", "e-")
    return f"{value:.0f}" if value % 1 == 0 else f"{value:#.{figures}g}"


def with_error(value: float, error: float, figures: int = 3) -> str:
    """A value to the place of its error's first figure, and never coarser than a whole number.

    Without an error it has so many `figures`.
    """
    if not (math.isfinite(value) and error > 0):
        return number(value, figures)
    places = max(0, -math.floor(math.log10(float(f"{error:.1g}"))))
    return f"{value:.{places}f} ± {error:.{places}f}"


def with_interval(numbers: Iterable[float], unit: str = "", figures: int = 2) -> str:
    """A value and its unit, with the two ends of its interval in brackets."""
    value, low, high = numbers
    if math.isnan(value):
        return MISSING
    return f"{number(value, figures)}{unit} ({number(low, figures)} to {number(high, figures)})"


def span(values: Iterable[float], figures: int = 2) -> str:
    """The least to the greatest of those that are known."""
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    return " to ".join(dict.fromkeys(number(end(known), figures) for end in (min, max)))


def markdown_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """A table whose cells stay text, whatever they hold."""

    def line(cells: Iterable[object]) -> str:
        texts = (" ".join(str(cell).split()).replace("|", r"\|").replace("<", "&lt;") for cell in cells)
        return f"| {' | '.join(texts)} |"

    headings = list(headings)
    return "\n".join([line(headings), line("---" for _ in headings), *map(line, rows)])
