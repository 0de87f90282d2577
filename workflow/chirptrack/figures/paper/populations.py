"""Table I, typeset as a figure."""

import pandas as pd
from matplotlib.figure import Figure

from chirptrack.figures.lines import as_text
from chirptrack.figures.style import new_figure
from chirptrack.study.paper import printed

_RATE = "\n" + r"[Gpc$^{-3}$ yr$^{-1}$]"
_HEADINGS = {
    "model": "Model",
    "masses": "Masses",
    "min_chirp_mass": "Least\n" + r"$\mathcal{M}$ [$M_\odot$]",
    "max_chirp_mass": "Greatest\n" + r"$\mathcal{M}$ [$M_\odot$]",
    "predicted_rate_per_gpc3_yr": "Predicted rate" + _RATE,
    "rate_limit_per_gpc3_yr": "Limit" + _RATE,
    "years_to_exclude": "Time to\nexclude [yr]",
    "lightest_limit_per_gpc3_yr": "If all lightest" + _RATE,
    "heaviest_limit_per_gpc3_yr": "If all heaviest" + _RATE,
    "quoted": "The paper's limit" + _RATE,
}
_ROW_HEIGHT = 0.23  # inches


def _cell(value: object) -> str:
    if pd.isna(value):  # type: ignore[call-overload]
        return ""
    if not isinstance(value, int | float):
        return as_text(value)
    return f"{value:.2f}" if 0.1 <= value < 1e4 else f"{value:#.2g}"


def draw_population_limits(table: pd.DataFrame) -> Figure:
    """Table I."""
    table = table.assign(quoted=table["model"].map({name: row[0] for name, row in printed.TABLE_I.items()}))
    rows = len(table) + 2
    longest_name = max(len(str(name)) for name in table["model"])
    figure, (panel,) = new_figure(size=(8.4 + 0.09 * max(longest_name, 5), _ROW_HEIGHT * rows + 0.2))
    panel.axis("off")
    cells = [[_cell(value) for value in row] for row in table[list(_HEADINGS)].itertuples(index=False)]
    sheet = panel.table(
        cells, colLabels=list(_HEADINGS.values()), cellLoc="center", edges="", bbox=panel.viewLim
    )
    sheet.auto_set_font_size(False)
    sheet.set_fontsize(9)
    sheet.auto_set_column_width(range(len(_HEADINGS)))
    for (row, _), cell in sheet.get_celld().items():
        cell.set_height((2 if row == 0 else 1) / rows)
    for height, width in ((0, 1.0), (1 - 2 / rows, 0.5), (1, 1.0)):
        panel.axhline(height, color="black", linewidth=width, clip_on=False)
    panel.set(xlim=(0, 1), ylim=(0, 1))
    return figure
