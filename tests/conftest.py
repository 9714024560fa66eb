import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from hypothesis import settings
from typer.testing import CliRunner

from neuro130.scripts.commands import console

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

    @functools.cached_property
    def _runner(self):
        from neuro130.scripts.engine.runner import Runner
        from neuro130.scripts.flows.flow import Flow
        from neuro130.scripts.flows.settings import Settings
        from neuro130.scripts.spec import PACKAGED_SPEC, load_spec

        self._steps = Flow(load_spec(PACKAGED_SPEC), Settings()).stages["build"]
        runner = Runner()
        assert runner.recall(self._steps)
        return runner

    def folder(self, step):
        """The step's working files, in the store."""
        return self._runner.outcomes[step].folder

    def value(self, step):
        """What a step of scripts/flows/build.py returned."""
        runner = self._runner
        return runner.value(next(each for each in self._steps if each.name == step))


@pytest.fixture(scope="session")
def built(neuro130):
    """The default chip in out/, which `make test` has just built. Tests may only read it."""
    root = Path(__file__).parent.parent
    run = neuro130("build", cwd=root)
    assert run.returncode == 0, run.stdout + run.stderr
    return Built(root / "out")


@pytest.fixture
def in_process(tmp_path, monkeypatch):
    """Makes a command line of these commands, which runs in this process and in `tmp_path`."""

    def stop(message, status):
        print(message)
        raise SystemExit(status)

    def command_line(*commands):
        app = typer.Typer()
        for command in commands:
            app.command()(command)
        return lambda *words, stdin=None: CliRunner().invoke(
            app, words, stdin, catch_exceptions=False
        )

    monkeypatch.setattr(console, "_stop", stop)
    monkeypatch.chdir(tmp_path)
    return command_line
