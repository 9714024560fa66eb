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

from neuro130.pdk_sky130.files import seal
from neuro130.scripts.output import folder as output

STEPS = """
import json, os, time
from pathlib import Path
from neuro130.verification.results import Check, Results

def core(channels, folder):
    print("ran", file=open(Path(os.environ["TOY"], "runs"), "a"))
    (folder / "chip.gds").write_text(f"{channels} channels")
    return channels

def netlists(channels, folder):
    (folder / "spice").mkdir()
    (folder / "spice" / "front_end_eeg.spice").write_text(f"{channels} channels")

def judge(channels, name, folder):
    Path(os.environ["TOY"], "judging").touch()
    while Path(os.environ["TOY"], "hold").exists():
        time.sleep(0.02)
    (log := folder / "tool.log").write_text(f"{channels} channels")
    return Results({name: Check.of(channels != 13, f"see {log}", log)})

def bundle(channels, earlier, folder):
    (folder / "tapeout").mkdir()
    (folder / "tapeout" / "manifest.json").write_text(json.dumps(earlier))
    return Results({"bundled": Check("pass", "")})

def report(stages, folder):
    (folder / "report").mkdir()
    (folder / "report" / "index.html").write_text(repr(stages))
"""
TOY = """
import signal
import toy_steps as toy
from neuro130.scripts.cli import main
from neuro130.scripts.commands import run
from neuro130.scripts.engine.step import FOLDER, Step, call
from neuro130.scripts.flows import flow

class Toy(flow.Flow):
    def __init__(self, spec, settings):
        self.spec, self.settings, self._tapeout, self._blocks = spec, settings, self, ()
        self.drawn = Step("core", call(toy.core, spec.chip.channels, FOLDER)).value
        names = ("drc", "noise", "benches", "precheck")
        drc, *others = (Step(n, call(toy.judge, self.drawn, n, FOLDER)) for n in names)
        if settings.full and spec.chip.channels == 4:
            others[1] = Step("benches", call(toy.judge, 13, "benches", FOLDER))
        built = [Step("front_end", call(toy.netlists, spec.chip.channels, FOLDER)), drc]
        self.commands = {"build": built} | {
            name: [*built, own] for name, own in zip(("signoff", "verify", "tapeout"), others)
        }

    def files(self):
        return ["manifest.json"]

    def bundle(self, earlier, full):
        stages = {name: earlier[name] for name in ("signoff", "verify")}
        return Step(flow.BUNDLE, call(toy.bundle, self.drawn, stages, FOLDER))

    def report(self, finished, stages, full):
        return Step(flow.REPORT, call(toy.report, stages, FOLDER))

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
run.Flow = Toy
main()
"""


class Project:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out $(folder)"
        (folder / "toy.py").write_text(TOY)
        (folder / "toy_steps.py").write_text(STEPS)

    def start(self, command, channels, *flags):
        spec = self.folder / f"{channels} channels.yaml"
        spec.write_text(f"chip: {{channels: {channels}}}")
        return subprocess.Popen(
            [sys.executable, self.folder / "toy.py", command, spec, "--out", self.out, *flags],
            env={**os.environ, "TOY": str(self.folder), "NEURO130_STORE": str(self.folder / "s")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, command, channels, *flags):
        process = self.start(command, channels, *flags)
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

    def save(self, *names):
        """Files of the user's."""
        for name in names:
            (self.out / name).parent.mkdir(parents=True, exist_ok=True)
            (self.out / name).write_text("mine")

    def kept(self, *names):
        return all((self.out / name).read_text() == "mine" for name in names)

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
    log = project.out / "steps/drc/tool.log"
    assert log.read_text() == "13 channels"
    assert json.loads((project.out / "results.json").read_text())["checks"]["drc"] == {
        "status": "fail",
        "detail": f"see {log}",
        "log": str(log),
    }


def test_a_moved_or_second_folder_reuses_the_work_and_shows_its_own_commands(project):
    assert project.run("signoff", 4) == 0
    project.out = project.out.rename(project.folder / "moved")
    assert project.run("build", 4) == 0, project.printed
    assert project.checks == {"drc": "pass", "noise": "pass"}
    project.out = project.folder / "second"
    assert project.run("build", 4) == 0
    assert (project.checks, project.layout, project.runs) == ({"drc": "pass"}, "4 channels", 1)


def test_a_plain_run_does_not_hide_the_failure_of_a_full_one(project):
    assert project.run("verify", 4, "--full") == 1
    assert project.run("verify", 4) == 1
    assert project.checks["benches"] == "fail" and "--full" in project.printed
    assert project.run("verify", 5) == 0


def test_a_log_that_the_user_has_saved_never_stands_for_a_new_one(project):
    assert project.run("build", 4) == 0
    project.save("steps/drc/tool.log")
    assert project.run("build", 13) == 1
    assert "tool.log is yours" in project.printed and project.kept("steps/drc/tool.log")
    log = json.loads((project.out / "results.json").read_text())["checks"]["drc"]["log"]
    assert Path(log).read_text() == "13 channels"


def test_one_step_can_be_built_alone(project):
    assert project.run("build", 4, "--only", "cor") == 2
    assert "did you mean core?" in project.printed
    assert project.run("build", 4, "--only", "core") == 0, project.printed
    assert project.layout == "4 channels"
    assert project.checks == {"front_end": "not run", "drc": "not run"}


def test_tapeout_warns_until_signoff_and_verify_have_passed_for_this_spec(project):
    def warned(channels):
        assert project.run("tapeout", channels) == 0, project.printed
        return re.findall(r"Do not submit yet: `neuro130 (\w+)`", project.printed)

    def manifest():
        return json.loads((project.out / "tapeout/manifest.json").read_text())

    assert warned(4) == ["signoff", "verify"]
    assert project.run("signoff", 4) == 0
    assert manifest() == {"signoff": "pass", "verify": "not run"}
    assert project.run("verify", 4) == 0
    assert manifest() == {"signoff": "pass", "verify": "pass"}
    assert warned(4) == []
    assert warned(5) == ["signoff", "verify"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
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


def test_damaged_work_and_deleted_files_are_made_again(project):
    assert project.run("build", 4) == 0
    for path in project.folder.glob("s/entries/*/*.*"):
        path.write_text("damaged")
    (project.out / "chip.gds").unlink()
    assert project.run("build", 4) == 0
    assert (project.checks, project.layout, project.runs) == ({"drc": "pass"}, "4 channels", 2)


def test_a_users_file_in_the_way_stops_the_command_before_any_work(project):
    names = "chip.gds", "report/index.html", "results.json", "spice", "tapeout/manifest.json"
    project.save(*names)
    assert project.run("tapeout", 4) == 2
    assert all(str(project.out / name) in project.printed for name in names)
    assert project.kept(*names) and not (project.folder / "runs").exists()
    assert {path.name for path in project.out.iterdir()} == {name.split("/")[0] for name in names}


def test_users_files_in_our_folders_survive_and_edited_ones_are_not_replaced(project):
    before = "tapeout/.git/HEAD", "report/notes.txt", ".lock", ".partial-mine/file"
    after = "spice/bench.spice", "steps/drc/notes.txt", "steps/precheck/tool.log"
    project.save(*before)
    assert project.run("tapeout", 4) == 0, project.printed
    project.save(*after, "tapeout/manifest.json")
    assert project.run("build", 5) == 0, project.printed
    assert "manifest.json is yours or was edited, so it stays" in project.printed
    assert project.run("tapeout", 5) == 2
    assert project.kept(*before, *after, "tapeout/manifest.json")


def test_a_folder_of_the_first_release_is_known_for_ours(project):
    for step, name in (("core", "chip.gds"), ("bundle", "tapeout/gds/old.gds")):
        for path in (project.out / name, project.out / "steps" / step / name):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("old")
        (project.out / "steps" / step / "inputs.key").write_text("key")
        seal(project.out / "steps" / step)
    old = {"format": 1, "checks": {}, "figures": {}, "notes": {}}
    (project.out / "results.json").write_text(json.dumps(old))
    project.save("tapeout/README.md")
    assert project.run("build", 4) == 0, project.printed
    assert project.layout == "4 channels" and project.kept("tapeout/README.md")
    assert not (project.out / "tapeout/gds").exists()
    assert not (project.out / "steps/bundle").exists()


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
    folder = output.OutputFolder(out, ["chip.gds"])
    folder.publish({"chip.gds": old, "results.json": "passed"})

    def fill_the_disk(source, target):
        Path(target).write_text("n")
        Path("/dev/full").write_text("ew")

    monkeypatch.setattr(output.shutil, "copyfile", fill_the_disk)
    with pytest.raises(OSError, match="No space") as full:
        folder.publish({"chip.gds": new, "results.json": "passed too"})
    assert full.value.filename == str(out / "chip.gds")
    assert [path.name for path in out.iterdir()] == [".neuro130-written.json"]
