"""`chirptrack step`: run one job of the study."""

import argparse
import json
import resource
import sys
from functools import partial
from inspect import signature
from pathlib import Path


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="chirptrack step", description="Run one job of the study.")
    parser.add_argument("step", help="a function of the library, as MODULE:FUNCTION")
    parser.add_argument(
        "--settings", type=json.loads, default={}, metavar="JSON", help="its settings by name"
    )
    parser.add_argument(
        "--files",
        type=json.loads,
        required=True,
        metavar="JSON",
        help='{"input": {NAME: PATH or [PATH, ...]}, "output": {NAME: PATH}}',
    )
    parser.add_argument("--threads", type=int, default=1, help="for a step that takes `threads`")
    parser.add_argument(
        "--campaign", metavar="NAME", help="call the step once for each trial of this campaign"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the campaign")
    parser.add_argument("--trials", type=int, default=1, help="in the whole campaign")
    parser.add_argument("--shard", type=int, nargs=2, default=(0, 1), metavar=("I", "N"), help="I is from 0")
    return parser


def _usage() -> str:
    """What the job took, for setting a rule's resources."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    seconds = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    megabytes = sum(usage.ru_maxrss for usage in usages) / (1024**2 if sys.platform == "darwin" else 1024)
    return f"Took {seconds:.1f} s of CPU and {megabytes:.0f} MB."


def main(arguments: list[str]) -> int:
    """Call the step and write what it returns."""
    options = _parser().parse_args(arguments)
    from chirptrack.study.shards import run_trials
    from chirptrack.study.steps import find_step, step_arguments, write_result

    function = find_step(options.step)
    inputs, outputs = options.files.get("input", {}), options.files.get("output", {})
    step = partial(function, **step_arguments(function, options.settings, inputs, options.threads))
    if options.campaign:
        shard, shards = options.shard
        write_result(
            run_trials(step, options.campaign, options.seed, range(shard, options.trials, shards)), outputs
        )
    elif "output" in signature(function).parameters:  # it writes its own file
        step(output=Path(*outputs.values()))
    elif options.step.startswith("figures."):
        from chirptrack.figures.style import save_figure

        save_figure(step(), outputs.values())
    else:
        write_result(step(), outputs)
    print(_usage())
    return 0
