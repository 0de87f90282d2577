"""What the pages quote from the ledger and the forecasts."""

from chirptrack.errors import InputError
from chirptrack.study.claims.page import summary_table
from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import markdown_table, number, span
from chirptrack.study.paper import printed


def claim(results: Results, scenario: str, start: str, figures: str = "2") -> str:
    """Our value for the one claim whose text begins so."""
    claims = results.claims()
    values = claims.loc[claims["claim"].str.startswith(start), scenario]
    if len(values) != 1:
        raise InputError(f"{len(values)} claims begin with {start!r}. Quote the start of exactly one.")
    return number(values.item(), int(figures))


def findings(results: Results) -> str:
    """The count of the ledger."""
    return summary_table(results.claims())


def speed_ups(results: Results) -> str:
    """Fig. 5's speed-ups, by each measure of sensitivity."""
    rows = []
    for start, quoted in printed.SPEED_UPS.items():
        cases = (
            results.row("fig05_equal_sensitivity", scenario, search_start_hz=start, **{equal: True})
            for equal in ("equal_h0", "equal_reach")
            for scenario in ("published", "physical")
        )
        cells = (f"{number(case['speed_up'], 2)} ({number(case['filter_start_hz'])} Hz)" for case in cases)
        rows.append([f"{start} Hz", quoted, *cells])
    headings = ["Equal h0, `published`", "`physical`", "Equal reach, `published`", "`physical`"]
    return markdown_table(["Hough from", "The paper", *headings], rows)


def table_i(results: Results, column: str) -> str:
    """The range of one of Table I's limits in `published`, over the paper's."""
    limits = results.rows("table1_populations", "published").set_index("model")[f"{column}_per_gpc3_yr"]
    return span(limits.get(model, float("nan")) / quoted for model, (quoted, _) in printed.TABLE_I.items())


VALUES = (claim, findings, speed_ups, table_i)
