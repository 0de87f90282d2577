# The validated settings, and the words in which the stages are written.

import os
import shlex
import sys
from functools import partial
from pathlib import Path

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
CAPTIONS = ROOT / "workflow" / "report"

# A checkout runs its own copy of the library; the workflow in a wheel runs the installed one.
launcher = [sys.executable, "-P", "-m", "chirptrack"]
if (ROOT / "workflow" / "chirptrack").is_dir():
    sys.path.insert(0, str(ROOT / "workflow"))
    search_path = filter(None, [sys.path[0], os.getenv("PYTHONPATH")])
    launcher = ["env", f"PYTHONPATH={os.pathsep.join(search_path)}", *launcher]

from chirptrack.errors import InputError
from chirptrack.study.jobs import Campaign, TableRule, step_params
from chirptrack.study.locks import clear_dead_locks
from chirptrack.study.settings.validation import read_config, validate_config

# Jobs need no activated environment, and the interpreter's path stays out of the tracked commands.
definition = 'set -euo pipefail; chirptrack() { %s "$@"; };' % shlex.join(launcher)
shell.prefix(definition.replace("{", "{{").replace("}", "}}"))

STEP = (
    "chirptrack step {params.step} --settings {params.settings:q} --files {params.files:q}"
    " --threads {threads} > {log:q} 2>&1"
)

try:
    for path in workflow.configfiles:
        read_config(path)
    settings = validate_config(config)
except InputError as error:
    sys.exit(f"error: {error}")

if workflow.is_main_process:
    clear_dead_locks(Path(".snakemake"))
    on_one_machine = workflow.resource_settings.nodes is None
    if on_one_machine and "mem_mb" not in workflow.global_resources:
        # Without a limit Snakemake ignores the memory that jobs declare.
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        workflow.register_resource("mem_mb", int(0.75 * memory / 1e6))

CAMPAIGNS = []
TABLE_RULES = []
FIGURES = {}
COMMON_TABLES = set()

step = partial(step_params, settings)


wildcard_constraints:
    scenario="|".join(settings.scenarios) or "(?!)",
    shard=r"\d+",
    shards=r"\d+",


def table_path(name, scenario="{scenario}"):
    folder = "common" if name in COMMON_TABLES else scenario
    return f"results/{folder}/tables/{name}.csv"


def table(name):
    """An input: the named table, from the job's scenario unless it is common to all."""
    return lambda wildcards: table_path(name, wildcards.get("scenario"))


def scenario_table(name):
    """An output: a table that each scenario computes for itself."""
    return report(table_path(name), category="Tables", subcategory="{scenario}", labels={"table": name})


def common_table(name):
    """An output: a table that is computed once."""
    COMMON_TABLES.add(name)
    return report(table_path(name), category="Tables", subcategory="all scenarios", labels={"table": name})


def table_rule(name, function, /, *, common=False, inputs=None, mem_mb=300, runtime=2, local=True, **given):
    """Make the table of this name with a step. `inputs` names the table or tables for each parameter."""
    if common:
        COMMON_TABLES.add(name)
    TABLE_RULES.append(TableRule(name, step(function, **given), inputs or {}, mem_mb, runtime, local))


def figure(name, drawing):
    """Draw the table of this name with `chirptrack.figures.MODULE:FUNCTION`."""
    FIGURES[name] = drawing


def campaign(name, trial, /, *, trials, seconds_per_trial, mem_mb, **given):
    """Make the common table of this name from seeded calls of `trial`, split into shards."""
    COMMON_TABLES.add(name)
    params = step(trial, "study.shards", **given)
    CAMPAIGNS.append(Campaign(name, params, trials, seconds_per_trial, mem_mb, settings.shard_seconds))


def ledger_tables(wildcards):
    """The tables that the claims read, from each of the scenarios that they compare."""
    from chirptrack.study.claims.ledger import TABLES

    return {scenario: [table_path(name, scenario) for name in TABLES] for scenario in COMPARED}
