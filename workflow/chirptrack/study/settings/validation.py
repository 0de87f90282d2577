"""Read and check a config before any job runs, and say in the user's terms what is wrong with it."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from chirptrack.errors import InputError
from chirptrack.io.noise_curves import load_curve
from chirptrack.io.text import read_text, split_choice
from chirptrack.study.settings.study import StudySettings

_PAPERS_MODEL = "pycbc:EinsteinTelescopeP1600143"  # known to exist, which saves importing PyCBC at each start
_REMEDIES = {
    "missing": "is missing. Add it",
    "model_type": "must hold keys, not {value}. Write them below it, indented, or delete it",
    "dict_type": "must hold named entries, not {value}. Write each below it as `NAME:` with its keys",
    "tuple_type": "must be a list, not {value}. Write it in square brackets, with commas between values",
}


class _NoRepeatsLoader(yaml.SafeLoader):
    """YAML would keep the last of two equal keys and drop the first without a word."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                raise yaml.MarkedYAMLError(problem=f"{name} is given twice", problem_mark=key.start_mark)
            seen.add(name)
        return super().construct_mapping(node, deep)


def read_config(path: str | Path) -> dict[str, Any]:
    """The keys of a YAML or JSON file, in any usual encoding. A file with only comments has none."""
    text = re.sub(r"(?m)^```\w*$", "", read_text(path))  # the fence around a copied example
    for number, line in enumerate(text.splitlines(), start=1):
        if re.match(r"( *|[^#]*:)\xa0", line):  # YAML would take it for part of a name
            raise InputError(f"{path}, line {number} has a no-break space. Type a plain space in its place.")
    if text.lstrip().startswith("{"):  # JSON may be indented with tabs, and YAML may not
        text = text.expandtabs()
    try:
        config = yaml.load(text, _NoRepeatsLoader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: {getattr(error, 'problem', error)}. "
            "Write YAML as in config.yaml: `key: value`, each key once, indented with spaces."
        ) from None
    if not isinstance(config, dict | None):
        raise InputError(f"{path} holds no keys. Write `key: value` on each line, as in config.yaml.")
    return config or {}


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _known_keys(model: type[BaseModel], parents: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The path of every key, with NAME where the user chooses one."""
    for key, field in model.model_fields.items():
        yield (*parents, key)
        if section := _section_in(field.annotation):
            named = getattr(field.annotation, "__origin__", None) is dict
            yield from _known_keys(section, (*parents, key, "NAME") if named else (*parents, key))


def _suggestion(place: tuple[Any, ...]) -> str:
    known = list(_known_keys(StudySettings))
    siblings = [
        path[-1]
        for path in known
        if len(path) == len(place) and all(a in (b, "NAME") for a, b in zip(path[:-1], place, strict=False))
    ]
    key = str(place[-1]).lower()
    if key not in siblings and (elsewhere := [".".join(path) for path in known if path[-1] == key]):
        return f"Did you mean {' or '.join(elsewhere[:3])}? Check its indentation"
    if close := get_close_matches(key, siblings, n=1):
        return f"Did you mean {close[0]}? Correct it or delete it"
    return f"Use one of {', '.join(siblings)}"


def _explain(error: Any) -> str:
    key = ".".join(str(part) for part in error["loc"] if part != "[key]")
    value = "nothing" if error["input"] is None else f"{error['input']!r:.60}"
    if error["type"] in ("extra_forbidden", "invalid_key"):
        return f"{key} is not a setting. {_suggestion(error['loc'])}."
    if error["type"] == "value_error":
        return f"{key}: {str(error['ctx']['error']).rstrip('.')}."
    if error["type"] in _REMEDIES:
        return f"{key} {_REMEDIES[error['type']].format(value=value)}."
    return f"{key} cannot be {value}. {error['msg'].replace('Input should', 'It should')}."


def _check_curve(key: str, curve: str) -> None:
    if key != "bank_curve" or not curve.startswith("pycbc:"):
        load_curve(curve)
    elif curve != _PAPERS_MODEL:
        from pycbc.psd import get_psd_model_list

        models = [f"pycbc:{model}" for model in get_psd_model_list()]
        if curve not in models:
            nearest = get_close_matches(curve, models, n=1, cutoff=0)[0]
            raise InputError(f"PyCBC has no noise model {curve}. Did you mean {nearest}?")


def _file_problems(study: StudySettings) -> Iterator[str]:
    """Open the files that the config names, since a job might reach them only after hours."""
    for name, scenario in study.scenarios.items():
        for key, curve in scenario:
            if key.endswith("curve") and curve:
                try:
                    _check_curve(key, curve)
                except InputError as error:
                    yield f"scenarios.{name}.{key}: {error}"
    files = {f"populations.{name}.masses_file": row.masses_file for name, row in study.populations.items()}
    files |= {f"datasets.{name}.segments": dataset.segments for name, dataset in study.datasets.items()}
    for key, path in files.items():
        if path and not split_choice(path)[0].is_file():
            yield f"{key}: there is no file {path}. Give its path from {Path.cwd()}, or a full path."


def validate_config(config: Mapping[str, Any]) -> StudySettings:
    """The settings in a whole config, or an error that lists everything wrong with it."""
    try:
        study = StudySettings.model_validate(config)
        problems = list(_file_problems(study))
    except ValidationError as error:
        problems = list(map(_explain, error.errors()))
    if problems:
        raise InputError("\n  ".join(["the config needs correcting:", *problems]))
    return study
