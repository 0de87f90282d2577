"""What the pages quote from the campaigns of alerts and sky maps."""

from chirptrack.study.campaigns.tables.statistics import binomial_interval
from chirptrack.study.docs.results import Results
from chirptrack.study.docs.wording import markdown_table, number, span, with_interval

_MEDIAN = ["median", "median_low", "median_high"]
_SAMPLES = {"prior": "from the prior"}


def warning(results: Results, distance: str | float) -> str:
    """The median first alert at a distance in Mpc."""
    row = results.row("measured_warning", kind="measured", distance_mpc=float(distance))
    return with_interval(row[_MEDIAN], " h")


def warnings(results: Results) -> str:
    """The first alerts at each distance."""
    rows = (
        [
            f"{row['distance_mpc']:g} Mpc",
            warning(results, row["distance_mpc"]),
            f"{span([row['low'], row['high']])} h",
            f"{row['alerted']:g} of {row['sources']:g}",
            number(row["median_optimal_snr"]),
            number(row["median_area_deg2"], 2),
        ]
        for row in results.rows("measured_warning", kind="measured").to_dict("records")
    )
    headings = [
        "Median first alert",
        "10% to 90% of sources",
        "Alerted",
        "Median SNR then",
        "Median 90% area, deg²",
    ]
    return markdown_table(["Distance", *headings], rows)


def area(results: Results, network: str, distance: str | float, seconds: str | float) -> str:
    """The median 90% area in deg^2, so many seconds before the merger."""
    row = results.row(
        "sky_area", network=network, distance_mpc=float(distance), seconds_before=float(seconds)
    )
    return with_interval(row[_MEDIAN], " deg²")


def areas(results: Results) -> str:
    """Every median area, and the Fisher estimate."""
    table = results.rows("sky_area").sort_values("seconds_before", ascending=False)
    times = [
        f"{time / 3600:g} h" if time >= 3600 else f"{time / 60:g} min"
        for time in table["seconds_before"].unique()
    ]
    rows = (
        [
            f"{network}, {distance:g} Mpc",
            cases["sources"].iloc[0],
            *(
                f"{with_interval(case[_MEDIAN])}; *{number(case['fisher_median'], 2)}*"
                for _, case in cases.iterrows()
            ),
        ]
        for (network, distance), cases in table.groupby(["network", "distance_mpc"])
    )
    return markdown_table(["Before the merger", "Sources", *times], rows)


def held(results: Results, sample: str, parameter: str) -> str:
    """The share of truths within their 90% region or interval."""
    share, count = results.row("sky_calibration", sample=sample, parameter=parameter)[
        ["share_inside_90", "sources"]
    ]
    return with_interval((100 * each for each in (share, *binomial_interval(share * count, count))), "%")


def calibration(results: Results) -> str:
    """Those shares, each with the p-value of a test over all levels."""

    def cell(sample: str, parameter: str) -> str:
        tested = results.rows("sky_calibration", sample=sample, parameter=parameter)["ks_p_value"]
        return f"{held(results, sample, parameter)}, p = {number(tested.iloc[0], 2)}" if len(tested) else ""

    rows = (
        [
            f"{count} {_SAMPLES.get(name, name)}",
            *(cell(name, each) for each in ("sky", "merger_time", "distance")),
        ]
        for name, count in results.rows("sky_calibration")
        .drop_duplicates("sample")[["sample", "sources"]]
        .to_numpy()
    )
    return markdown_table(["Sources", "Sky", "Merger time", "Distance"], rows)


VALUES = (warning, warnings, area, areas, held, calibration)
