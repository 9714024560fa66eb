import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from neuro130.pdk_sky130.errors import SetupError
from neuro130.scripts.steps import ResultsOf, Runner, Step

WORK = """
import os
from neuro130.pdk_sky130.tools import run_tool
from neuro130.scripts.steps import Product
from neuro130.verification.results import Check, Results

def double(number, folder):
    (folder / "work.txt").write_text("whole")
    return Product(2 * number)

def judge(number, folder):
    return Results({"small": Check.of(number < 10, str(number))})

def count(earlier, folder):
    return Results({"all": Check.of(earlier.passed, "")})

def crash(folder):
    os.abort()

def no_room(folder):
    with open("/dev/full", "w") as stream:
        stream.write("x")

def needs_tool(folder):
    run_tool(["no-such-tool"], cwd=folder, log=folder / "log", timeout_s=1)

def hang(folder):
    script = "echo $$ > pid.tmp; mv pid.tmp pid; exec sleep 600"
    run_tool(["sh", "-c", script], cwd=folder, log=folder / "log", timeout_s=600)
"""


class Recorder:
    def __init__(self):
        self.ran = []

    def started(self, step, log):
        self.ran.append(step.name)

    def finished(self, step, outcome):
        pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    (tmp_path / "step_work.py").write_text(WORK)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    # Fixed, so that editing the source during a test run does not look like a change of code.
    monkeypatch.setattr("neuro130.scripts.steps.code_digest", lambda: "code")

    def run(*steps):
        recorder = Recorder()
        return Runner(tmp_path / "a folder").run(steps, 2, recorder), recorder.ran

    return run


def chain(number):
    doubled = Step("double", "step_work:double", {"number": number})
    return Step("judge", "step_work:judge", {"number": doubled})


def test_only_changed_steps_run_again(run, monkeypatch):
    other = Step("other", "step_work:double", {"number": 1})
    results, ran = run(chain(2), other)
    assert results.checks["small"].detail == "4"
    assert sorted(ran) == ["double", "judge", "other"]
    assert run(chain(2), other) == (results, [])
    assert run(chain(3), other)[1] == ["double", "judge"]
    monkeypatch.setattr("neuro130.scripts.steps.code_digest", lambda: "new code")
    assert run(other)[1] == ["other"]


def test_a_damaged_folder_is_rebuilt(run, tmp_path):
    run(chain(2))
    work = tmp_path / "a folder/double/work.txt"
    work.write_text("who")
    assert "double" in run(chain(2))[1]
    assert work.read_text() == "whole"


def test_a_failed_check_is_tried_again_and_an_old_pass_is_not_recalled(run, tmp_path):
    run(chain(2))
    assert Runner(tmp_path / "a folder").recall([chain(2)])
    assert not Runner(tmp_path / "a folder").recall([chain(9)])
    assert not run(chain(9))[0].passed
    assert run(chain(9))[1] == ["judge"]


@pytest.mark.parametrize(
    ("function", "timeout_s", "cause"),
    [("crash", 60, "signal 6"), ("hang", 1, "did not finish in 1 s"), ("no_room", 60, "No space")],
)
def test_a_broken_step_fails_with_its_log_and_its_users_do_not_run(run, function, timeout_s, cause):
    broken = Step("broken", f"step_work:{function}", {}, timeout_s=timeout_s)
    results, _ = run(Step("judge", "step_work:judge", {"number": broken}))
    assert results.checks["broken"].status == "fail"
    assert cause in results.checks["broken"].detail
    assert results.checks["broken"].log.is_file()
    assert results.checks["judge"].status == "not run"


def test_a_missing_tool_stops_the_run(run):
    with pytest.raises(SetupError, match="no-such-tool"):
        run(Step("tool", "step_work:needs_tool", {}))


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


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_tools_stop_with_the_command(run, tmp_path, stop):
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from pathlib import Path\n"
        "from neuro130.scripts import console, steps\n"
        "with console.exit_status_for_errors(), console.StepProgress() as watcher:\n"
        "    steps.Runner(Path()).run([steps.Step('hang', 'step_work:hang', {})], 1, watcher)"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as command:
        wait_for((tmp_path / "hang/pid").exists)
        os.kill(command.pid, stop)
    tool = int((tmp_path / "hang/pid").read_text())
    wait_for(lambda: not is_running(tool))
    assert command.returncode == (130 if stop == signal.SIGINT else -stop)


def test_a_step_may_read_the_results_of_others_and_reruns_when_they_change(run):
    def counted(number):
        return Step("count", "step_work:count", {"earlier": ResultsOf((chain(number),))})

    assert run(counted(2))[0].checks["all"].status == "pass"
    assert run(counted(20))[0].checks["all"].status == "fail"
