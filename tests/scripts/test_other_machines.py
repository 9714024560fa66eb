"""A machine like a Mac: no setpriv, no /proc, no sched_getaffinity, and none of the tools."""

import os
import subprocess
import sys

import numpy as np
import pytest

from neuro130.digital.conversion import Timing
from neuro130.digital.frames import frame_bits

MAC = """
import os, sys
import neuro130.pdk_sky130.tools as tools
del os.sched_getaffinity
class Darwin:
    platform, executable = "darwin", sys.executable
tools.sys = Darwin
def refuse(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith("/proc"):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(refuse)
"""
COMMAND = "from neuro130.scripts.cli import main; main()"
DRIVER = """
from neuro130.digital.driver import Chip
from neuro130.digital.registers import BAND
from neuro130.digital.tuning import Band, Tuning
from neuro130.verification.host_settings import StoredRegisters
chip = Chip(StoredRegisters(4, 10), Tuning(30, {"spike": Band(100, 7000, 11, 22, 3)}, {}, {}))
chip.configure("spike")
print(chip.read(BAND)["highpass"], chip.read(BAND)["lowpass"])
"""


@pytest.fixture
def on_a_mac(tmp_path):
    def run(code, *arguments):
        env = {**os.environ, "PATH": str(tmp_path), "NEURO130_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-c", MAC + code, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


def test_help(on_a_mac):
    run = on_a_mac(COMMAND, "--help")
    assert run.returncode == 0 and "decode" in run.stdout


def test_decode(on_a_mac, tmp_path):
    codes = np.arange(1, 61).reshape(20, 3)
    bits = np.pad(frame_bits(codes, Timing(bits=7, gain=4, prescale=1), 0), ((0, 0), (0, 2)))
    (tmp_path / "capture.bin").write_bytes(np.packbits(bits).tobytes())
    run = on_a_mac(COMMAND, "decode", "capture.bin", "--out", "out.csv")
    assert run.returncode == 0, run.stderr
    rows = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, 1:], (2 * codes / 127 - 1) * 1250, rtol=1e-6)


def test_the_driver(on_a_mac):
    run = on_a_mac(DRIVER)
    assert run.stdout == "11 22\n", run.stderr


@pytest.mark.parametrize("command", ["doctor", "build"])
def test_the_rest_says_what_is_missing(on_a_mac, tmp_path, command):
    run = on_a_mac(COMMAND, command)
    said = " ".join((run.stdout + run.stderr).split())
    assert run.returncode == 2 and "is not installed: put it on PATH" in said, said
    assert "Traceback" not in said and "apt-get" not in said
    assert not (tmp_path / "cache/tools").exists()


def test_doctor_installs_nothing(neuro130, tmp_path):
    old = tmp_path / "magic"
    old.write_text("#!/bin/sh\necho 8.3.105\n")
    old.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path, "NEURO130_CACHE": str(tmp_path / "cache")}
    run = neuro130("doctor", env=env)
    assert run.returncode == 0 and str(old) in run.stdout and "first build fetches" in run.stdout
    assert not (tmp_path / "cache").exists()
