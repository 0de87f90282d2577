"""Fig. 14: the size of the bank against its lowest frequency."""

from collections.abc import Iterable

import pandas as pd

from chirptrack.errors import InputError


def template_counts(*, banks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The rows of one curve's banks, by rising frequency."""
    made = [table for table in banks if len(table)]
    if not made:
        raise InputError("the noise curve starts above every bank. Add higher banks.low_frequencies.")
    return pd.concat(made).sort_values("low_frequency_hz", ignore_index=True)
