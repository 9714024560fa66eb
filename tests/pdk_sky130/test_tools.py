import os
import signal
import subprocess
import sys
import time

import pytest

from neuro130.pdk_sky130 import tools
from neuro130.pdk_sky130.errors import SetupError, ToolError
from neuro130.pdk_sky130.tools import find_tool, require_tools, run_tool


def program(path, body, shell="/bin/sh"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!{shell}\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """The only folder on PATH of a machine with an empty cache."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv(tools.MAGIC_VARIABLE, raising=False)
    monkeypatch.setattr(tools, "tool_version", tools.tool_version.__wrapped__)
    return tmp_path / "bin"


@pytest.fixture
def channel(monkeypatch):
    """Stands in for the installer, and counts its runs."""

    class Channel:
        answers, calls = True, 0

    def install(command, log, **_):
        Channel.calls += 1
        log.write_text("no network")
        if not Channel.answers:
            raise ToolError("it failed", log)
        program(command[-2] / "bin/magic", f"echo {tools.PINNED_MAGIC}")

    monkeypatch.setattr(tools, "run_tool", install)
    return Channel


def test_a_magic_on_path_that_is_new_enough_is_taken(bare, channel):
    own = program(bare / "magic", "echo 8.3.1000")
    assert (find_tool("magic"), channel.calls) == (own, 0)


def test_an_old_magic_gives_way_to_one_installed_once(bare, channel):
    old = program(bare / "magic", "echo 8.3.105")
    assert (find_tool("magic", install=False), channel.calls) == (old, 0)
    assert find_tool("magic") == find_tool("magic", install=False) != old
    assert (tools.tool_version("magic"), channel.calls) == (tools.PINNED_MAGIC, 1)


def test_an_old_magic_serves_where_none_can_be_installed(bare, channel):
    channel.answers = False
    with pytest.raises(SetupError, match="magic is not installed.*conda-forge.*magic.log"):
        find_tool("magic")
    old = program(bare / "magic", "echo 8.3.105")
    assert (find_tool("magic"), channel.calls) == (old, 1)
    os.utime(bare.parent / "cache/tools/magic.failed", (0, 0))
    channel.answers = True
    assert find_tool("magic") != old


def test_an_install_that_was_cut_short_is_made_again(bare, channel):
    program(bare.parent / f"cache/tools/magic-{tools.PINNED_MAGIC}/bin/magic", "echo 8.3.486")
    find_tool("magic")
    assert channel.calls == 1


def test_the_user_may_name_a_magic(bare, channel, monkeypatch):
    monkeypatch.setenv(tools.MAGIC_VARIABLE, "mine")
    with pytest.raises(SetupError, match="NEURO130_MAGIC names mine"):
        find_tool("magic")
    own = program(bare / "mine", "echo 8.3.105")
    assert (find_tool("magic"), channel.calls) == (own, 0)


@pytest.mark.slow
def test_conda_forges_magic_runs_from_a_cache_with_an_awkward_name(tmp_path, monkeypatch):
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path / "my cache"))
    magic = tools._install_magic(has_fallback=False)
    (tmp_path / "run.tcl").write_text('puts "[tech name] [expr 6 * 7]"\nquit -noprompt\n')
    command = [magic, "-dnull", "-noconsole", "run.tcl"]
    assert "minimum 42" in run_tool(command, cwd=tmp_path, log=tmp_path / "log", timeout_s=60)


def test_netgen_goes_by_either_name_and_is_no_mesh_generator(bare):
    debians = program(bare / "netgen-lvs", "echo Netgen 1.5.133")
    program(bare / "netgen", "print('NETGEN-6.2')", shell="/usr/bin/python3")
    assert find_tool("netgen-lvs") == debians
    own = program(bare / "netgen", "echo Netgen 1.5.272", shell="/bin/bash")
    assert (find_tool("netgen-lvs"), tools.tool_version("netgen-lvs")) == (own, "1.5.272")


def test_on_macos_every_missing_tool_is_named_without_apt(bare, monkeypatch):
    monkeypatch.setattr(tools.sys, "platform", "darwin")
    with pytest.raises(SetupError, match="(?s)klayout is not.*sta is not.*PATH") as caught:
        require_tools(["klayout", "sta"])
    assert "apt-get" not in str(caught.value)


def test_a_tool_and_its_children_end_with_the_caller_without_setpriv(tmp_path):
    """The tool's child holds a pipe open, so the pipe's end is that child's end."""
    os.mkfifo(tmp_path / "pipe")
    script = (
        "from pathlib import Path; from neuro130.pdk_sky130.tools import run_tool;"
        "run_tool(['/bin/sh', '-c', '(/bin/sleep 50; echo survived) >pipe & wait'],"
        " cwd=Path(), log=Path('log'), timeout_s=60)"
    )
    env = {**os.environ, "PATH": str(tmp_path)}
    caller = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=env)
    with caller, (tmp_path / "pipe").open() as pipe:
        time.sleep(0.5)
        caller.send_signal(signal.SIGKILL)
        assert pipe.read() == ""
