"""The output folder under faults, with steps that take no time in place of the chip's."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from neuro130.scripts import output

TOY = """
import os, signal, time
from pathlib import Path
from neuro130.scripts import commands, flow, steps
from neuro130.scripts.steps import Product, Step
from neuro130.verification.results import Check, Results

def core(channels, folder):
    print("ran", file=open(Path(os.environ["TOY"], "runs"), "a"))
    (folder / "chip.gds").write_text(f"{channels} channels")
    return Product(channels)

def judge(channels, name, folder):
    Path(os.environ["TOY"], "judging").touch()
    while Path(os.environ["TOY"], "hold").exists():
        time.sleep(0.02)
    return Results({name: Check.of(channels != 13, f"{channels} channels")})

def report(stages, folder):
    (folder / "report").mkdir()
    (folder / "report" / "index.html").write_text(repr(stages))
    return Results()

class Toy(flow.Flow):
    def __init__(self, spec, settings):
        self.spec, self.settings = spec, settings
        drawn = Step("core", "toy:core", {"channels": spec.chip.channels})
        names = ("drc", "noise", "benches", "precheck")
        drc, *others = (Step(n, "toy:judge", {"channels": drawn, "name": n}) for n in names)
        self.commands = {"build": [drc]} | {
            name: [drc, own] for name, own in zip(("signoff", "verify", "tapeout"), others)
        }
        self.every_step = steps.in_order([drc, *others])

    def report(self, finished, stages):
        return Step(flow.REPORT, "toy:report", {"stages": stages})

if __name__ == "__main__":
    from neuro130.scripts.cli import main
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    commands.Flow, steps.code_digest = Toy, lambda: "code"
    main()
"""


class Project:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out $(folder)"
        (folder / "toy.py").write_text(TOY)

    def start(self, command, channels):
        spec = self.folder / f"{channels} channels.yaml"
        spec.write_text(f"chip: {{channels: {channels}}}")
        return subprocess.Popen(
            [sys.executable, self.folder / "toy.py", command, spec, "--out", self.out],
            env={**os.environ, "PYTHONPATH": str(self.folder), "TOY": str(self.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, command, channels):
        process = self.start(command, channels)
        self.printed = process.communicate(timeout=300)[0]
        return process.returncode

    def start_and_hold(self, command, channels):
        (self.folder / "judging").unlink(missing_ok=True)
        (self.folder / "hold").touch()
        process = self.start(command, channels)
        while not (self.folder / "judging").exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.02)
        return process

    def release(self):
        (self.folder / "hold").unlink()

    @property
    def checks(self):
        checks = json.loads((self.out / "results.json").read_text())["checks"]
        return {name: check["status"] for name, check in checks.items()}

    @property
    def layout(self):
        return (self.out / "chip.gds").read_text()

    @property
    def runs(self):
        return (self.folder / "runs").read_text().count("ran")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_results_of_other_commands_stand_until_the_spec_changes(project):
    assert project.run("signoff", 4) == 0, project.printed
    assert project.run("build", 4) == 0
    assert (project.checks, project.runs) == ({"drc": "pass", "noise": "pass"}, 1)
    assert project.run("build", 13) == 1
    assert (project.checks, project.layout) == ({"drc": "fail"}, "13 channels")
    assert "noise" not in (project.out / "report" / "index.html").read_text()


def test_tapeout_warns_until_signoff_and_verify_have_passed_for_this_spec(project):
    def warned(channels):
        assert project.run("tapeout", channels) == 0, project.printed
        return re.findall(r"Do not submit yet: `neuro130 (\w+)`", project.printed)

    assert warned(4) == ["signoff", "verify"]
    assert project.run("signoff", 4) == 0 and project.run("verify", 4) == 0
    assert warned(4) == []
    assert warned(5) == ["signoff", "verify"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_leaves_no_old_pass_and_the_next_recovers(project, stop):
    assert project.run("build", 4) == 0
    process = project.start_and_hold("build", 5)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=60)[0]
    assert set(project.checks.values()) == {"not run"}
    assert not (project.out / "chip.gds").exists() and not (project.out / "report").exists()
    project.release()
    assert project.run("build", 5) == 0
    assert (project.checks, project.layout, project.runs) == ({"drc": "pass"}, "5 channels", 2)


def test_a_second_run_in_the_folder_waits_for_the_first(project):
    first = project.start_and_hold("build", 4)
    second = project.start("build", 13)
    assert any("Waiting for the other run" in line for line in second.stdout)
    project.release()
    first.communicate()
    second.communicate()
    assert (first.returncode, second.returncode) == (0, 1)
    assert (project.checks, project.layout) == ({"drc": "fail"}, "13 channels")


def test_damaged_files_are_made_again(project):
    assert project.run("build", 4) == 0
    for name in ("chip.gds", "results.json", "steps/drc/results.pickle", "steps/core/chip.gds"):
        (project.out / name).write_text("damaged")
    assert project.run("build", 4) == 0
    assert (project.checks, project.layout) == ({"drc": "pass"}, "4 channels")


def test_bad_input_exits_with_2_and_touches_nothing(project):
    assert project.run("build", 0) == 2
    assert "0 channels.yaml:1: chip.channels" in project.printed
    assert "Traceback" not in project.printed and not project.out.exists()
    project.out.touch()
    assert project.run("build", 4) == 2
    assert "is not a folder" in project.printed


def test_a_full_disk_leaves_no_verdict_and_no_part_of_a_file(tmp_path, monkeypatch):
    old, new, out = tmp_path / "old", tmp_path / "new", tmp_path / "out"
    old.write_text("old")
    new.write_text("new")
    output.publish(out, {"chip.gds": old}, "passed")

    def fill_the_disk(source, target):
        Path(target).write_text("n")
        Path("/dev/full").write_text("ew")

    monkeypatch.setattr(output.shutil, "copyfile", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        output.publish(out, {"chip.gds": new}, "passed too")
    assert list(out.iterdir()) == []
