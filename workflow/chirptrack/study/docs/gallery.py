"""docs/gallery.md: a small copy of each figure of the study, with the first sentence of its caption."""

import re
from pathlib import Path

from PIL import Image

from chirptrack.io.atomic import atomic_path

_SCENARIOS = ("published", "physical")
_SCALE = 0.75
_COLOURS = 256
_INTRODUCTION = """\
# Gallery

Every figure of the study, as `make docs` copies it from `results/`, where each also has a PDF and a table.
Where two stand together, the first is for `published`, our guess at the paper's settings, and the second for
`physical`, on ET-D's noise. Open stars mark the values that the paper quotes, where they compare like with
like. *Weighted* and *deep* are methods of the search."""


def _shrink(source: Path, target: Path) -> int:
    """Write a small copy, and return the width at which to show it."""
    with Image.open(source) as image:
        size = (round(_SCALE * image.width), round(_SCALE * image.height))
        small = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    with atomic_path(target) as temporary:
        small.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(temporary, "PNG", optimize=True)
    return round(0.6 * size[0])


def _heading_and_sentence(name: str, captions: Path) -> tuple[str, str]:
    path = captions / f"{name}.rst"
    caption = path.read_text(encoding="utf-8").replace("``", "`") if path.exists() else ""
    bold, _, text = caption.strip().rpartition(".** ")
    heading = bold.lstrip("*") or name.replace("_", " ").capitalize()
    if numbered := re.fullmatch(r"(fig|table)0?(\d+)_(.*)", name):
        label = f"Fig. {numbered[2]}" if numbered[1] == "fig" else f"Table {'I' * int(numbered[2])}"
        heading = f"{label}: {numbered[3].replace('_', ' ').replace('pbh', 'PBH')}"
    return heading, re.split(r"(?<!Fig\.)(?<!Eq\.)(?<=\.)\s", text)[0]


def gallery(results: Path, captions: Path, pictures: Path) -> str:
    """Fill the folder `pictures` with the figures in `results`, and return the page that shows them."""
    common = {path.stem: {path.name: path} for path in results.glob("common/figures/*.png")}
    own: dict[str, dict[str, Path]] = {}
    for scenario in _SCENARIOS:
        for path in results.glob(f"{scenario}/figures/*.png"):
            own.setdefault(path.stem, {})[f"{path.stem}-{scenario}.png"] = path
    figures, parts = own | common, [_INTRODUCTION]
    pictures.mkdir(exist_ok=True)
    for name in sorted(figures, key=lambda name: (not re.match(r"(fig|table)\d", name), name)):
        heading, sentence = _heading_and_sentence(name, captions)
        widths = {copy: _shrink(path, pictures / copy) for copy, path in figures[name].items()}
        images = [
            f'<img src="{pictures.name}/{copy}" width="{width}" alt="{Path(copy).stem}">'
            for copy, width in widths.items()
        ]
        parts += [f"## {heading}", sentence, "\n".join(images)]
    for path in pictures.glob("*.png"):
        if not any(path.name in copies for copies in figures.values()):
            path.unlink()
    return "\n\n".join(filter(None, parts)) + "\n"
