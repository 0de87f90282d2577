"""The HTCondor profile through the real plugin, with a stand-in for the scheduler alone."""

import json
import subprocess
import sys
from importlib.util import find_spec

import pytest

# Runs Snakemake up to its first submission, and prints the description that it would have sent.
RECORD_SUBMISSION = """
import json, os, sys
import htcondor2
from snakemake.cli import main

class Schedd:
    def submit(self, description):
        print(json.dumps(dict(description)), flush=True)
        os._exit(0)

htcondor2.Schedd = Schedd
htcondor2.Submit.issue_credentials = lambda self: None
main(sys.argv[1:])
"""

TINY_RULE = """
rule tiny:
    output: table="results/tiny.csv"
    log: "results/tiny.log"
    resources: mem_mb=1234
    params: **step("study.paper.inspirals:chirps")
    shell: STEP
"""


@pytest.mark.skipif(not find_spec("snakemake_executor_plugin_htcondor"), reason="needs the cluster extra")
def test_the_submit_description_asks_for_the_rules_memory_and_its_command_runs(checkout):
    with (checkout.folder / "workflow/rules/claims.smk").open("a") as stage:
        stage.write(TINY_RULE)
    arguments = checkout.command("tiny", "--profile=workflow/profiles/htcondor")[3:]
    printed = subprocess.check_output(
        [sys.executable, "-c", RECORD_SUBMISSION, *arguments], cwd=checkout.folder
    )
    job = json.loads(printed)
    assert (job["request_cpus"], job["request_memory"]) == ("1", "1234MB")
    assert job["transfer_executable"].lower() == "false"
    # HTCondor splits the arguments at spaces, with no shell, and passes on none of our environment.
    assert not {'"', "&"} & set(job["arguments"])
    subprocess.run([job["executable"], *job["arguments"].split()], cwd=checkout.folder, env={}, check=True)
    assert (checkout.results / "tiny.csv").read_text().count("\n") > 1
