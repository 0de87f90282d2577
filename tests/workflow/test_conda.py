"""envs/environment.yaml, really created. Opt-in, as it downloads and installs everything twice."""

import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.conda

PROBE_STEP = """
import sys
import numpy

def probe() -> str:
    return f"{sys.executable}\\n{numpy.__file__}"
"""
PROBE_RULE = """
rule probe:
    output: note="results/probe.txt"
    log: "results/probe.log"
    conda: ENVIRONMENT
    params: **step("study.probe:probe")
    shell: STEP
"""
BANK = "results/common/banks/et-d/11Hz.csv"


@pytest.fixture(autouse=True)
def _only_the_environments_packages(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("CONDA_CHANNELS", "conda-forge")
    monkeypatch.setenv("PIP_COMPILE", "false")  # saves half of the time


def test_micromamba_creates_an_environment_that_runs_the_study(root, micromamba, tmp_path):
    programs = micromamba("--file", root / "envs" / "environment.yaml") / "bin"
    subprocess.run([programs / "pip", "install", "--quiet", "--no-deps", root], check=True)
    subprocess.run([programs / "pip", "check"], check=True)
    figure = "results/physical/figures/fig04_reach.png"
    subprocess.run([programs / "chirptrack", "study", figure], cwd=tmp_path, check=True)
    assert (tmp_path / figure).read_bytes().startswith(b"\x89PNG")


def test_jobs_run_in_the_environment_that_snakemake_deploys(checkout, micromamba, monkeypatch):
    monkeypatch.setenv("PATH", f"{micromamba('conda') / 'bin'}{os.pathsep}{os.environ['PATH']}")
    (checkout.library / "study" / "probe.py").write_text(PROBE_STEP)
    with (checkout.folder / "workflow/rules/claims.smk").open("a") as stage:
        stage.write(PROBE_RULE)
    checkout.run("probe", BANK, "results/common/separation/candidates.csv", "--sdm=conda")

    paths = (checkout.results / "probe.txt").read_text().splitlines()
    assert [Path(path).is_relative_to(checkout.folder / ".snakemake" / "conda") for path in paths] == [
        True
    ] * 2
    assert pd.read_csv(checkout.folder / BANK)["lattice_points"].tolist() == [119]  # the paper's Fig. 14
    assert len(pd.read_csv(checkout.results / "common/separation/candidates.csv")) >= 3  # as injected
