"""What the pages quote from the mock challenge."""

import pandas as pd

from chirptrack.physics.inspiral import chirp_mass_of
from chirptrack.physics.spins import HEAVIEST_NEUTRON_STAR
from chirptrack.scoring.score import LOUD, fit_errors, share_found
from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import number, with_interval


def _sources(results: Results, which: str) -> pd.DataFrame:
    rows = results.rows("mock_challenge", kind="source")
    stars = rows["chirp_mass"] / (1 + rows["redshift"]) < chirp_mass_of(
        HEAVIEST_NEUTRON_STAR, HEAVIEST_NEUTRON_STAR
    )
    chosen = {"loud": rows["snr"] >= LOUD, "stars": stars, "holes": ~stars}
    return rows[chosen[which]]


def challenge_found(results: Results, which: str) -> str:
    """How many were found: of the `loud`, of the `stars`, or of the `holes`."""
    rows = _sources(results, which)
    found = int(rows["found"].sum())
    share = with_interval([100 * each for each in share_found(found, len(rows))], "%")
    return f"{found} of {len(rows)}, or {share}"


def challenge_false(results: Results) -> str:
    """The rows that match no source."""
    return str(len(results.rows("mock_challenge", kind="false")))


def challenge_mass_error(results: Results, which: str) -> str:
    """The median error of the chirp mass."""
    errors = fit_errors(_sources(results, which))["median_error"]
    return f"{number(100 * errors.get('chirp_mass', float('nan')), 1)}%"


def challenge_farthest(results: Results, which: str) -> str:
    """The redshift of the farthest source that was found."""
    return number(_sources(results, which).query("found == 1")["redshift"].max(), 2)


VALUES = (challenge_found, challenge_false, challenge_mass_error, challenge_farthest)
