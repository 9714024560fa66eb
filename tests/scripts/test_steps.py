"""The engine, on steps that take no time."""

import functools
import importlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from neuro130.pdk_sky130.errors import SetupError
from neuro130.scripts.engine.fingerprint import Fingerprint
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import FOLDER, Step, call, later, results_of, unkeyed
from neuro130.scripts.engine.store import Store
from neuro130.scripts.spec import Spec

FILES = {
    "__init__.py": "",
    "helper.py": "FACTOR = 2\n",
    "late.py": "OFFSET = 0\n",
    "chosen.py": "VALUE = 1\n",
    "typed.py": "",
    "unrelated.py": "",
    "tables/__init__.py": "",
    "tables/rtl/part.v": "module part;",
    "tables/by_tool.py": """
import subprocess
from pathlib import Path

def read():
    return subprocess.check_output("cat rtl/*.v", shell=True, cwd=Path(__file__).parent)
""",
    "limit.txt": "10",
    "campaign.py": """
import functools
from neuro130.scripts.engine.jobs import JobRunner
from neuro130.verification.jobs import Job

LIMIT = open(__spec__.origin.replace("campaign.py", "limit.txt")).read()

@functools.cache
def table(place):
    return open(place).read()

def limit(*, folder):
    return LIMIT

def looked_up(place, _, *, folder):
    return table(place)

def sign_off(place, workers, folder):
    jobs = [Job("limit", limit), *(Job(n, looked_up, (place, n)) for n in "abc")]
    return list(JobRunner(folder, workers)(jobs).values())
""",
    "work.py": """
import importlib, os, tempfile, time
from typing import TYPE_CHECKING
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.results import Check, Results
from .helper import FACTOR
if TYPE_CHECKING:
    from step_work import typed

def double(number, folder, limit=0):
    from step_work.late import OFFSET
    (folder / "work.txt").write_text("whole")
    return FACTOR * number + OFFSET

def where(folder):
    (folder / "made.txt").write_text("made")
    return folder / "made.txt", Results()

def read(place):
    return open(place).read()

def read_during_an_edit(place):
    text = open(place).read()
    time.sleep(0.05)
    os.system(f"echo later > '{place}'")
    return text

def choose(name):
    return importlib.import_module("step_work." + name).VALUE

def judge(number):
    return Results({"small": Check.of(number < 10, str(number))})

def count(earlier):
    return Results({"all": Check.of(earlier.passed, "")})

def crash(folder):
    os.abort()

def no_room(folder):
    with open("/dev/full", "w") as stream:
        stream.write("x")

def needs_tool(folder):
    run_tool(["no-such-tool"], cwd=folder, log=folder / "log", timeout_s=1)

def hang(folder, tell="."):
    tempfile.mkdtemp()
    script = 'echo $$ > pid.tmp; mv pid.tmp "$0/pid"; exec sleep 600'
    run_tool(["sh", "-c", script, tell], cwd=folder, log=folder / "log", timeout_s=600)
""",
}


class Recorder:
    def __init__(self):
        self.ran = []

    def started(self, step, log):
        self.ran.append(step.name)

    def finished(self, step, outcome):
        pass


def forget_package():
    for name in [name for name in sys.modules if name.startswith("step_work")]:
        del sys.modules[name]


@pytest.fixture
def work(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (path := tmp_path / "code/step_work" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "code")
    monkeypatch.setenv("NEURO130_STORE", str(tmp_path / "a store"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    forget_package()
    yield importlib.import_module("step_work.work")
    forget_package()


def run(*steps):
    recorder = Recorder()
    return Runner().run(steps, 2, recorder), recorder.ran


def chain(work, number):
    doubled = Step("double", call(work.double, number, FOLDER))
    return Step("judge", call(work.judge, doubled.value))


def test_only_steps_with_other_inputs_run_again(work):
    other = Step("other", call(work.double, 1, FOLDER, unkeyed(5)))
    results, ran = run(chain(work, 2), other)
    assert results.checks["small"].detail == "4"
    assert sorted(ran) == ["double", "judge", "other"]
    renamed = Step("renamed", call(work.double, 1, FOLDER, unkeyed(6)))
    assert run(chain(work, 2), renamed) == (results, [])
    assert run(chain(work, 3), other)[1] == ["double", "judge"]


@pytest.mark.parametrize(
    ("file", "matters"),
    [
        *((name, True) for name in ("work.py", "helper.py", "late.py", "__init__.py")),
        *((name, False) for name in ("typed.py", "unrelated.py", "tables/rtl/part.v")),
    ],
)
def test_a_key_covers_the_code_that_is_imported_and_no_other(work, file, matters):
    before = Runner().key(chain(work, 2))
    with Path(work.__file__).parent.joinpath(file).open("a") as stream:
        stream.write("\n# edited\n")
    assert (Runner().key(chain(work, 2)) != before) == matters


def test_a_change_to_any_file_that_a_step_reads_runs_it_again(work, tmp_path):
    package, table = Path(work.__file__).parent, tmp_path / "table.txt"
    table.write_text("1")
    steps = {
        "opened": (call(work.read, str(table)), table),
        "named": (call(work.read, table), table),
        "imported": (call(work.choose, "chosen"), package / "chosen.py"),
        "by_tool": (
            call(importlib.import_module("step_work.tables.by_tool").read),
            package / "tables/rtl/part.v",
        ),
    }

    def ran():
        return sorted(run(*(Step(name, each) for name, (each, _) in steps.items()))[1])

    assert ran() == sorted(steps)
    assert ran() == []
    for file in {file for _, file in steps.values()}:
        file.write_text(file.read_text() + " ")
    assert ran() == sorted(steps)


def test_a_file_that_is_edited_while_a_step_runs_is_read_again(work, tmp_path):
    (table := tmp_path / "table.txt").write_text("first")
    step = Step("slow", call(work.read_during_an_edit, str(table)))
    assert run(step)[1] == run(step)[1] == ["slow"]


@pytest.mark.parametrize("workers", [1, 2])
def test_jobs_follow_files_that_were_read_at_import_or_by_an_earlier_job(work, tmp_path, workers):
    campaign, table = importlib.import_module("step_work.campaign"), tmp_path / "table.txt"
    step = Step("campaign", call(campaign.sign_off, str(table), workers, FOLDER))
    for limit, entry in (("10", "old"), ("1", "old"), ("1", "new")):
        Path(work.__file__).with_name("limit.txt").write_text(limit)
        table.write_text(entry)
        (runner := Runner()).run([step], 1, Recorder())
        assert runner.value(step) == [limit, entry, entry, entry]


def test_a_key_covers_the_tools(work, monkeypatch):
    def key(version):
        monkeypatch.setattr("neuro130.scripts.engine.store.tool_version", lambda name: version)
        return Runner().key(Step("tooled", call(work.judge, 1), ("ngspice",)))

    assert key("39") == key("39") != key("44")


def test_moved_code_and_a_moved_store_keep_their_work(work, tmp_path, monkeypatch):
    def steps(work):
        made = Step("made", call(work.where, FOLDER))
        return made, Step("read", call(work.read, later(str, made.value)))

    run(steps(work)[0])
    shutil.move(tmp_path / "a store", tmp_path / "moved store")
    shutil.move(tmp_path / "code", tmp_path / "moved code")
    monkeypatch.setenv("NEURO130_STORE", str(tmp_path / "moved store"))
    monkeypatch.syspath_prepend(tmp_path / "moved code")
    forget_package()
    _, reader = steps(importlib.import_module("step_work.work"))
    runner, recorder = Runner(), Recorder()
    runner.run([reader], 1, recorder)
    assert (recorder.ran, runner.value(reader)) == (["read"], "made")


def test_fingerprints_tell_values_apart():
    values = [
        *(1, 1.0, "1", True, (1,), [1], {1}, {1: 2}, {1: 3}, Path("a"), Path("b"), int, float),
        *(deque([1]), deque([2]), functools.cache(is_running), functools.cache(wait_for)),
        *(np.zeros(2000), np.eye(1, 2000, 1000)[0], Spec(), Spec(chip={"channels": 16})),
    ]
    assert len({Fingerprint().of(value) for value in values}) == len(values)
    assert Fingerprint().of({"a", "b", "c"}) == Fingerprint().of({"c", "b", "a"})
    with pytest.raises(TypeError, match="lambda"):
        Fingerprint().of(lambda: 1)


def test_a_value_cannot_be_used_before_its_step_has_run(work):
    with pytest.raises(TypeError, match="not known until"):
        bool(chain(work, 1).value.checks)


def test_a_damaged_entry_is_rebuilt_with_all_that_rests_on_it(work, tmp_path):
    run(chain(work, 2))
    (file,) = tmp_path.glob("a store/entries/*/work.txt")
    file.write_text("who")
    assert "double" in run(chain(work, 2))[1]
    assert file.read_text() == "whole"


def test_a_failed_check_is_tried_again_and_an_old_pass_is_not_recalled(work):
    run(chain(work, 2))
    assert Runner().recall([chain(work, 2)])
    assert not Runner().recall([chain(work, 9)])
    assert not run(chain(work, 9))[0].passed
    assert run(chain(work, 9))[1] == ["judge"]


@pytest.mark.parametrize(
    ("function", "timeout_s", "cause"),
    [
        ("crash", 60, "signal 6"),
        ("hang", 1, "did not finish in 1 s"),
        ("no_room", 60, "a store/entries/no_room"),
    ],
)
def test_a_broken_step_fails_with_its_log_and_its_users_do_not_run(
    work, function, timeout_s, cause
):
    broken = Step("broken", call(getattr(work, function), FOLDER), timeout_s=timeout_s)
    results, _ = run(Step("judge", call(work.judge, broken.value)))
    assert results.checks["broken"].status == "fail"
    assert cause in results.checks["broken"].detail
    assert results.checks["broken"].log.is_file()
    assert results.checks["judge"].status == "not run"


def test_a_missing_tool_stops_the_run(work):
    with pytest.raises(SetupError, match="no-such-tool"):
        run(Step("tool", call(work.needs_tool, FOLDER)))


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_tools_stop_with_the_command_and_leave_no_scratch(work, tmp_path, stop):
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from neuro130.scripts.commands import console\n"
        "from neuro130.scripts.engine import runner, step\n"
        "from step_work.work import hang\n"
        "hanging = step.Step('hang', step.call(hang, step.FOLDER, sys.argv[1]))\n"
        "with console.exit_status_for_errors(), console.StepProgress() as watcher:\n"
        "    runner.Runner().run([hanging], 1, watcher)"
    )
    (scratch := tmp_path / "scratch").mkdir()
    env = {**os.environ, "TMPDIR": str(scratch)}
    arguments = [sys.executable, "-c", program, tmp_path]
    with subprocess.Popen(arguments, cwd=tmp_path / "code", env=env) as command:
        wait_for((tmp_path / "pid").exists)
        assert list(scratch.glob("*/*"))
        os.kill(command.pid, stop)
    tool = int((tmp_path / "pid").read_text())
    wait_for(lambda: not is_running(tool))
    if stop != signal.SIGKILL:
        assert command.returncode == 128 + stop
        assert [*scratch.iterdir(), *tmp_path.glob("a store/entries/*")] == []


def test_a_step_may_read_the_results_of_others_and_reruns_when_they_change(work):
    def counted(number):
        return Step("count", call(work.count, results_of(chain(work, number))))

    assert run(counted(2))[0].checks["all"].status == "pass"
    assert run(counted(20))[0].checks["all"].status == "fail"


def test_pruning_takes_the_oldest_entries_and_nothing_else(tmp_path):
    names = [f"step-{digit * 16}" for digit in "012"]
    for name, days in zip([*names, "notes"], (0, 2, 3, 9), strict=True):
        (folder := tmp_path / "entries" / name).mkdir(parents=True)
        (folder / "data").write_bytes(bytes(100_000))
        os.utime(folder, (time.time() - days * 86400,) * 2)
    Store(tmp_path).prune(most_bytes=250_000)
    assert sorted(path.name for path in tmp_path.glob("entries/*")) == ["notes", *names[:2]]
