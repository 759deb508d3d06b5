import pytest
import yaml

from asse_cli.config.load import load_config
from asse_cli.study.study import read_study

SMALL = {
    "network": {"case": "case9"},
    "inputs": {"demand": {"kind": "load", "bus": "all", "distribution": {"type": "uniform", "low": 0.9, "high": 1.1}}},
    "samples": {"train": 30, "validation": 30},
    "solver": {"audit": 0, "workers": 1},
    "evaluate": {"samples": 500},
}


@pytest.fixture
def config(tmp_path):
    """A small study of case9, as a file."""
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(SMALL))
    return tmp_path / "study.yaml"


@pytest.fixture
def study_with(config):
    """That study in memory, with overrides as `--set` takes them."""
    return lambda *overrides: read_study(load_config(config, overrides).config)


@pytest.fixture
def run_with(config):
    """The summary of a run of it. The run directory is `run`, beside the config."""
    from asse_cli import api

    return lambda *overrides: api.run(config, run_dir=config.parent / "run", overrides=overrides).summary
