from pathlib import Path

import pytest
import yaml
from chirptrack.study.settings.validation import validate_config
from snakemake.utils import update_config

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def study():
    """A function that gives the settings of a named config, with changes to its campaigns."""

    def settings(name=None, **changes):
        config = yaml.safe_load((ROOT / "config.yaml").read_text())
        if name:
            update_config(config, yaml.safe_load((ROOT / "workflow/configs" / f"{name}.yaml").read_text()))
        update_config(config, {"campaigns": changes})
        return validate_config(config)

    return settings
