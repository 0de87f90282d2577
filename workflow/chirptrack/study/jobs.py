"""What a rule passes to `chirptrack step`, worked out without importing the step."""

import ast
import json
import math
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from chirptrack.physics.noise import BUNDLED_CURVES
from chirptrack.study.fingerprint import code_hash, data_hash, source_file
from chirptrack.study.settings.study import StudySettings

Params = dict[str, str | Callable[..., str]]


@cache
def _setting_names(step: str) -> list[str]:
    """The parameters of a step, other than those that take files."""
    module, _, function = step.partition(":")
    path = source_file(f"chirptrack.{module}")
    for node in ast.parse(path.read_bytes()).body if path else []:
        if isinstance(node, ast.FunctionDef) and node.name == function:
            return [
                argument.arg
                for argument in [*node.args.args, *node.args.kwonlyargs]
                if not any(kind in ast.unparse(argument) for kind in ("DataFrame", "Path"))
            ]
    raise LookupError(f"chirptrack.{module} defines no function {function!r}")


def step_params(
    study: StudySettings, step: str | Callable[[Any], str], runner: str = "study.steps", /, **given: Any
) -> Params:
    """The `params` of a rule: the step's name, exactly its settings, and hashes of its code and data.

    A parameter named like a key of the config takes that key's value, and `scenario` takes the job's
    scenario. `given` supplies any other. It and `step` may be values or functions of the wildcards. `runner`
    is the module that writes the step's result, whose code counts as well.
    """

    def step_of(wildcards: Any) -> str:
        return step(wildcards) if callable(step) else step

    def code(wildcards: Any) -> str:
        modules = (step_of(wildcards).partition(":")[0], "study.steps", runner)
        return code_hash(*(f"chirptrack.{module}" for module in modules))

    def settings(wildcards: Any) -> dict[str, Any]:
        values = {}
        for name in _setting_names(step_of(wildcards)):
            if name == "scenario" and name not in given:
                values[name] = study.scenarios[wildcards.scenario]
            elif name in StudySettings.model_fields:
                values[name] = getattr(study, name)
        values |= {name: value(wildcards) if callable(value) else value for name, value in given.items()}
        return to_jsonable_python(values)

    return {
        "step": step,
        "settings": lambda wildcards: json.dumps(settings(wildcards)),
        "code": code,
        "data": lambda wildcards: data_hash(settings(wildcards)),
        # Snakemake watches the files themselves, and does not track a function that takes them.
        "files": lambda wildcards, input, output: json.dumps(
            {"input": dict(input.items()), "output": dict(output.items())}
        ),
    }


@dataclass(frozen=True)
class Sharding:
    """How a campaign's trials are shared out among jobs of about `shard_seconds` each."""

    shard_seconds: float
    trials: int
    seconds_per_trial: float
    mem_mb: int

    @property
    def shards(self) -> int:
        """The number of jobs."""
        return max(1, min(self.trials, math.ceil(self.trials * self.seconds_per_trial / self.shard_seconds)))

    @property
    def runtime(self) -> int:
        """The minutes to ask for, with room for a node three times slower and for compiling the kernels."""
        return 5 + math.ceil(3 * math.ceil(self.trials / self.shards) * self.seconds_per_trial / 60)


def curve_folder(curve: str) -> str:
    """A folder's name for a noise curve, safe whatever the user called it and different for each."""
    if curve in BUNDLED_CURVES:
        return curve
    readable = re.sub(r"[^A-Za-z0-9]+", "-", Path(curve).name).strip("-")[:40]
    return f"{readable}-{zlib.crc32(curve.encode()):08x}"
