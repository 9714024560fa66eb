"""Waveforms, and the manual's Makefile and runner."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from neuro130.digital.design import DigitalParameters
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.benches.own_runner import bench_sources, makefile_fragment
from neuro130.verification.benches.simulator import read_cases, run_bench

MANUAL = (Path(__file__).parents[3] / "docs" / "benches.md").read_text(encoding="utf-8")
TWO = DigitalParameters(channels=2)
BENCH = """
import cocotb
from cocotb.task import bridge

from neuro130.digital.driver import Chip
from neuro130.verification.benches.buses import SpiMaster, power_up
from neuro130.verification.benches.settings import Settings


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def answers(dut):
    spi = SpiMaster(dut, 1e6)
    await power_up(dut, 8.192e6)
    chip = await bridge(Chip)(spi.transport)
    assert chip.parameters.channels == Settings.load().parameters.channels == 2
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "my_bench.py").write_text(BENCH)
    (tmp_path / "flow.yaml").write_text("chip: {channels: 2}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("COCOTB_REWRITE_ASSERTION_FILES", "")  # which takes seconds
    for name in ("WAVES", "MAKEFLAGS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def holds_changes(fst):
    """An FST starts with a block that has its last time and its number of signals."""
    block = fst.read_bytes()
    end, signals = (int.from_bytes(block[at : at + 8]) for at in (17, 49))
    return block[0] == 0 and end > 1e6 and signals > 100


def test_waves_are_written_when_asked_for(project, monkeypatch, capsys):
    monkeypatch.setenv("WAVES", "1")
    outcome = run_bench(Path("my_bench.py"), Path("my run"), TWO)
    assert outcome.passed == ("answers",) and holds_changes(outcome.waves)
    assert str(outcome.waves) in capsys.readouterr().out


@pytest.mark.slow
def test_a_bench_that_fails_leaves_its_waves_until_the_next_run(project, monkeypatch):
    outcome = run_bench(Path("my_bench.py"), project, DigitalParameters(channels=3), waves=True)
    assert outcome.failed == ("answers",) and holds_changes(outcome.waves)
    monkeypatch.setenv("WAVES", "1")
    assert run_bench(Path("my_bench.py"), project, TWO, waves=False).waves is None
    assert not outcome.waves.exists()


def test_the_manual_s_makefile_runs(project):
    (project / "Makefile").write_text(re.search(r"```make\n(.*?)```", MANUAL, re.S)[1])
    subprocess.run(["make", "WAVES=1"], check=True, timeout=600)
    assert read_cases(project / "results.xml") == [("answers", None)]
    assert holds_changes(project / "sim_build/digital_core.fst")


def test_the_manual_s_runner_runs(project):
    (script,) = [s for s in re.findall(r"```python\n(.*?)```", MANUAL, re.S) if "get_runner" in s]
    exec(script, names := {})
    assert read_cases(names["results"]) == [("answers", None)]


def test_sources_follow_the_chip_and_replace_no_file_of_the_user_s(project):
    top = bench_sources(project, TWO).sources[-1]
    os.utime(top, (1, 1))
    assert bench_sources(project, TWO).sources[-1].stat().st_mtime == 1
    assert bench_sources(project).sources[-1].stat().st_mtime > 1
    top.write_text("// mine")
    with pytest.raises(InputError, match="In the way.*digital_core.v"):
        bench_sources(project, TWO)
    with pytest.raises(InputError, match="make cannot take"):
        makefile_fragment(Path("my sources"))
