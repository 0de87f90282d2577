import runpy
import subprocess
import sys
import tomllib
from importlib.metadata import distribution

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

SIMULATION = "--duration 8192 --chirp-mass 1.4 --merge-at 7000 --snr 50 --band 6 12 -o strain"


@pytest.fixture
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def pins(lines):
    requirements = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all(str(pin.specifier).startswith("==") and pin.url is None for pin in requirements)
    return {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in requirements}


def pins_in(root, *names):
    return pins(line for name in names for line in (root / "envs" / name).read_text().splitlines())


def test_the_pins_satisfy_every_dependency_and_extra(root, project):
    pinned = pins_in(root, "requirements.txt", "requirements-extras.txt")
    for lines in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, lines):
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.skipif(
    sys.platform != "linux" or sys.version_info[:2] != (3, 11), reason="pinned for Linux, 3.11"
)
def test_the_requirements_are_exactly_what_the_dependencies_need(root, project):
    needed, pending = set(), list(map(Requirement, project["dependencies"]))
    while pending:
        requirement = pending.pop()
        name = canonicalize_name(requirement.name)
        for extra in {"", *requirement.extras}:
            if (name, extra) not in needed:
                needed.add((name, extra))
                further = map(Requirement, distribution(name).requires or [])
                pending += [
                    each for each in further if not each.marker or each.marker.evaluate({"extra": extra})
                ]
    assert set(pins_in(root, "requirements.txt")) == {name for name, _ in needed} - {"pip", "setuptools"}


def test_the_conda_environment_holds_the_dependencies_at_their_pins(root, project):
    *packages, from_pip = yaml.safe_load((root / "envs" / "environment.yaml").read_text())["dependencies"]
    pinned = pins_in(root, "requirements.txt")
    direct = [canonicalize_name(Requirement(line).name) for line in project["dependencies"]]
    assert pins(from_pip["pip"]) == {name: pinned[name] for name in direct}
    assert project["requires-python"].replace(">=", "python=") in packages


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A new virtual environment, which sees neither the checkout nor its packages."""
    folder = tmp_path_factory.mktemp("environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder


@pytest.mark.install
@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_install_runs_the_study_and_a_search_outside_the_checkout(
    root, environment, tmp_path, monkeypatch, kind
):
    """The wheel is built from the working tree, and git installs the last commit."""
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def run(program, *arguments):
        subprocess.run([environment / "bin" / program, *arguments], cwd=tmp_path, check=True)

    source = f"git+{root.as_uri()}"
    if kind == "wheel":
        run("pip", "wheel", "--quiet", "--no-deps", root)
        (source,) = tmp_path.glob("*.whl")
    run("pip", "uninstall", "--quiet", "--yes", "chirptrack")
    run("pip", "install", "--quiet", source)
    assert list(environment.glob("lib/*/site-packages/chirptrack/bundled/Snakefile"))

    run("chirptrack", "study", "--cores", "2", "--configfile", "small")
    run("chirptrack", "study", "--report", "report.html", "--configfile", "small")
    assert len(list(tmp_path.glob("results/physical/figures/fig*.pdf"))) >= 14
    assert len(pd.read_csv(tmp_path / "results" / "claims.csv")) > 0

    run("chirptrack", "simulate", *SIMULATION.split())
    run(
        "chirptrack",
        "search",
        *tmp_path.glob("strain/*.hdf5"),
        "--chirp-mass",
        "1",
        "3",
        "--band",
        "6",
        "12",
        "-o",
        "found",
    )
    assert pd.read_csv(tmp_path / "found" / "candidates.csv")["chirp_mass"][0] == pytest.approx(1.4, rel=0.03)


def test_every_caption_is_plain_paragraphs(root):
    """Unescaped, a leading "(a)" would start a numbered list in the report."""
    from docutils.core import publish_doctree

    for caption in (root / "workflow" / "report").glob("*.rst"):
        blocks = publish_doctree(caption.read_text()).children
        assert {block.tagname for block in blocks} == {"paragraph"}, caption.name


@pytest.mark.parametrize(("tag", "stops"), [("py3-none-any", False), ("cp27-cp27m-win32", True)])
def test_make_stops_where_a_dependency_has_no_wheel(root, tmp_path, monkeypatch, tag, stops):
    """pip's own choice among the files of a folder, which stands for the index."""
    script = runpy.run_path(str(root / "envs" / "check_wheels.py"))
    monkeypatch.setitem(script["_problem"].__globals__, "_COMPILED", ("lalsuite",))
    version = pins_in(root, "requirements.txt")["lalsuite"]
    for name in ("pip-25.0-py3-none-any.whl", f"lalsuite-{version}-{tag}.whl", f"lalsuite-{version}.tar.gz"):
        (tmp_path / name).touch()
    problem = script["_problem"](["--no-index", f"--find-links={tmp_path}"])
    assert f"no wheel of lalsuite {version}" in problem if stops else problem is None
