"""The plain values of the quantities and times that users of GWpy and astropy pass from Python."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from chirptrack.errors import InputError


def plain_number(value: Any, unit: str, name: str) -> float:
    """A number, or a quantity converted to one of astropy's units. `name` is for the message."""
    try:
        return float(value.to_value(unit) if getattr(value, "unit", "") != "" else value)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"the {name} must be a number or a quantity in {unit}, not {value!r}.") from None


def gps_seconds(value: Any, name: str) -> float:
    """A GPS time from a number, a quantity, a LIGOTimeGPS, an astropy `Time`, or a date (UTC by default)."""
    if isinstance(value, str) and "-" in value[4:5]:
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    if isinstance(value, datetime):
        import lal

        utc = value.astimezone(UTC) if value.tzinfo else value
        return lal.UTCToGPS(utc.utctimetuple()) + utc.microsecond / 1e6
    return plain_number(getattr(value, "gps", value), "s", name)
