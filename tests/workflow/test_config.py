import pytest
import yaml
from chirptrack.cli.study import snakemake_arguments
from chirptrack.errors import InputError
from chirptrack.study.settings.validation import read_config, validate_config

SEARCH = {"strain": "data", "chirp_mass": [1, 3], "band": [5, 12]}


@pytest.mark.parametrize("name", ["small", "cluster"])
def test_the_bundled_configs_are_valid_and_change_something(root, config, name):
    changes = read_config(root / "workflow" / "configs" / f"{name}.yaml")
    assert validate_config(config(changes)) != validate_config(config({}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("treshholds: {peak: 3}", "treshholds is not a setting. Did you mean thresholds?"),
        ("thresholds: {Peak: 3}", "thresholds.Peak is not a setting. Did you mean peak?"),
        ("scenarios: {mine: {curv: et-d}}", "scenarios.mine.curv is not a setting. Did you mean curve?"),
        ("minimal_match: 0.9", "Did you mean banks.placement.minimal_match? Check its indentation"),
        ("rates: {zzz: 1}", "rates.zzz is not a setting. Use one of observing_years, confidence"),
        ("rates: {confidence: 95}", "rates.confidence cannot be 95. It should be less than 1"),
        ("rates: {observing_years: .nan}", "rates.observing_years cannot be nan"),
        ("rates: {observing_years: 1 yr}", "rates.observing_years cannot be '1 yr'"),
        ("rates:", "rates must hold keys, not nothing"),
        ("sources: {band: [20, 2]}", "sources.band: 20 is not below 2. Give [lowest, highest]"),
        ("sources: {band: 2-20}", "sources.band must be a list, not '2-20'"),
        ("scenarios: [physical]", "scenarios must hold named entries"),
        ("scenarios: {mine: {curve: absent.txt}}", "scenarios.mine.curve: "),
        ("scenarios: {mine: {bank_curve: 'pycbc:Nothing'}}", "scenarios.mine.bank_curve: "),
        ("scenarios: {common: {}}", "results/common is kept for the study's own files"),
        ("populations: {m13A: {masses_file: absent.txt}}", "masses_file: there is no file absent.txt"),
        ("datasets: {mine: {chirp_mass: [1, 3], band: [5, 12]}}", "datasets.mine: there is no data"),
        ("datasets: {mine: {gwosc: {event: GW1}}}", "datasets.mine.gwosc.detectors is missing"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(config, text, message):
    with pytest.raises(InputError) as error:
        validate_config(config(yaml.safe_load(text)))
    assert message in str(error.value)


def test_a_number_that_yaml_reads_as_text_is_the_number(config):
    changes = yaml.safe_load("pbh: {suppression: 1e-3}\ndatasets: {a: {strain: a, band: [1e1, 2e1]}}")
    changes["datasets"]["a"]["chirp_mass"] = [1, 3]
    assert changes["pbh"]["suppression"] == "1e-3"
    study = validate_config(config(changes))
    assert study.pbh.suppression == 0.001
    assert study.datasets["a"].band == (10, 20)


@pytest.mark.parametrize(
    "name", ["15 km", "it's", 'a"b', "$HOME", "`id`", "a;b", "../up", "{x}", "-rf", "a\n"]
)
@pytest.mark.parametrize(("section", "entry"), [("scenarios", {}), ("datasets", SEARCH)])
def test_a_name_that_a_shell_or_a_path_would_misread_is_refused(config, section, entry, name):
    with pytest.raises(InputError, match="cannot name a folder"):
        validate_config(config({section: {name: entry}}))


def test_a_config_copied_with_its_code_fence_is_read(tmp_path):
    (tmp_path / "mine.yaml").write_text("```yaml\nseed: 3\n```\n")
    assert read_config(tmp_path / "mine.yaml") == {"seed": 3}


def test_null_removes_a_scenario_and_a_year_can_name_one(config):
    study = validate_config(config({"scenarios": {"published": None, 2035: {"curve": "et-15km"}}}))
    assert list(study.scenarios) == ["physical", "2035"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rates:\n  confidence: 0.9\nrates:\n  observing_years: 2\n", "line 3: rates is given twice"),
        ("rates:\n\tconfidence: 0.9\n", "line 2"),
        ("rates:\n  confidence:\xa00.9\n", "line 2 has a no-break space"),
        ("- seed\n", "holds no keys"),
    ],
)
def test_a_file_that_yaml_would_misread_is_refused(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "mine.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("text", "keys"), [("# 60°\r\nseed: 7\r\n", {"seed": 7}), ("# seed: 7\r\n", {})])
def test_snakemake_is_handed_a_file_that_it_can_read(tmp_path, monkeypatch, encoding, text, keys):
    from snakemake.common.configfile import load_configfile

    monkeypatch.chdir(tmp_path)
    (tmp_path / "my file.yaml").write_bytes(text.encode(encoding))
    assert load_configfile(snakemake_arguments(["--configfile=my file.yaml"])[-1]) == keys


def test_bundled_names_are_resolved_and_other_arguments_pass_through(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = snakemake_arguments(["small", "--profile", "slurm", "--configfile", "small", "-n"])
    profile, small = root / "workflow/profiles/slurm", root / "workflow/configs/small.yaml"
    assert words[1:] == ["small", "--profile", str(profile), "--configfile", str(small), "-n"]
