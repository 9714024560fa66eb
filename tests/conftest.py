import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Recordings and reference values, which are not part of the project."""
    folder = os.environ.get("NEURO130_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("NEURO130_SHARED does not name the folder of recordings and reference values")
    return Path(folder)


@pytest.fixture(scope="session")
def neuro130():
    """Runs the installed command."""

    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("neuro130"), *arguments]
        return subprocess.run(command, capture_output=True, text=True, **options)

    return run


class Built:
    def __init__(self, out):
        self.out = out
        self.results = json.loads((out / "results.json").read_text(encoding="utf-8"))

    def value(self, step):
        """What a step of scripts/flow.py returned."""
        return pickle.loads((self.out / "steps" / step / "value.pickle").read_bytes())


@pytest.fixture(scope="session")
def built(neuro130):
    """The default chip in out/, which `make test` has just built. Tests may only read it."""
    root = Path(__file__).parent.parent
    run = neuro130("build", cwd=root)
    assert run.returncode == 0, run.stdout + run.stderr
    return Built(root / "out")
