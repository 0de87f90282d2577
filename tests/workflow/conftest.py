import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

ROOT = Path(__file__).resolve().parents[2]
SMALL = ROOT / "workflow" / "configs" / "small.yaml"
# These hold, or follow from, the time that this machine took.
TIMED = re.compile("timing|cost|latency|fig05|fig06|claims")


class Checkout:
    """A copy of the workflow and the library, which a test may edit and run."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("workflow", "envs", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy2(ROOT / name, folder / name)
        self.library = folder / "workflow" / "chirptrack"
        self.results = folder / "results"
        self.config = {}

    def command(self, *arguments, config=None):
        """Snakemake on the small config, with the checkout's own settings and then `config` laid over it."""
        files = [self.folder / "mine.yaml", self.folder / "changes.yaml"]
        for path, settings in zip(files, (self.config, config), strict=True):
            path.write_text(yaml.safe_dump(settings or {}, sort_keys=False))
        return [sys.executable, "-m", "snakemake", "--cores=1", *arguments, "--configfile", SMALL, *files]

    def run(self, *arguments, config=None, succeeds=True):
        command = self.command(*arguments, config=config)
        done = subprocess.run(command, cwd=self.folder, text=True, capture_output=True)
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    def stale(self, config=None):
        """The files that a run would write, from results/ down, but for its notes among the logs."""
        lines = re.findall(r"^ +output: (.*)$", self.run("--dry-run", config=config), re.MULTILINE)
        paths = {path.removeprefix("results/") for line in lines for path in line.split(", ")}
        return {path for path in paths if not path.startswith("logs/")}

    @contextmanager
    def editing(self, path, addition="\n# an edit\n"):
        original = path.read_bytes()
        path.write_bytes(original + addition.encode())
        try:
            yield
        finally:
            path.write_bytes(original)


def read_tables(results):
    return {
        str(path.relative_to(results)): path.read_text()
        for path in results.rglob("*.csv")
        if not TIMED.search(path.stem) and "shards" not in path.relative_to(results).parts
    }


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def tables():
    """A function that reads every table in a results folder that timings do not affect."""
    return read_tables


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


@pytest.fixture(scope="session")
def micromamba(tmp_path_factory):
    """A function that creates an environment from conda-forge alone, and returns its folder."""
    if not shutil.which("micromamba"):
        pytest.fail("micromamba is not installed", pytrace=False)

    def create(*arguments):
        folder = tmp_path_factory.mktemp("conda") / "environment"
        command = ["micromamba", "create", "--yes", "--quiet", "--prefix", folder, *arguments]
        subprocess.run([*command, "--override-channels", "--channel=conda-forge"], check=True)
        return folder

    return create


@pytest.fixture
def config():
    """A function that lays changes over the default config, as Snakemake does."""

    def merged(changes):
        whole = yaml.safe_load((ROOT / "config.yaml").read_text())
        update_config(whole, changes)
        return whole

    return merged


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A checkout that has run the small config, under names that would trip a careless shell."""
    study = Checkout(tmp_path_factory.mktemp("study") / "it's a $tudy")
    study.curve = study.folder / "my $(touch ran) 'curve' {x}.txt"
    shutil.copy(study.library / "physics" / "curves" / "et-d.asd.txt", study.curve)
    study.config = {"scenarios": {"published": {"warning_curve": study.curve.name}}, "designs": None}
    study.run("--cores=2")
    return study
