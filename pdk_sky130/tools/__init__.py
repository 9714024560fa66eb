"""Find an outside tool, and run it with a log and a time limit."""

import functools
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from neuro130.pdk_sky130.errors import SetupError, ToolError, ToolKilled
from neuro130.pdk_sky130.files import cache_root


class Tool(NamedTuple):
    debian_package: str
    version_arguments: tuple[str, ...]


TOOLS = {
    "klayout": Tool("klayout", ("-v",)),
    "magic": Tool("magic", ("--version",)),
    "netgen-lvs": Tool("netgen-lvs", ("-batch", "quit")),
    "ngspice": Tool("ngspice", ("-v",)),
    "yosys": Tool("yosys", ("-V",)),
    "iverilog": Tool("iverilog", ("-V",)),
    "sta": Tool("opensta", ("-version",)),
}
MAGIC_VARIABLE = "NEURO130_MAGIC"
MAGIC_OF_TECH_FILE = "8.3.411"  # the oldest that reads the technology file as it is
PINNED_MAGIC = "8.3.486"
_INSTALL_TIMEOUT_S = 300
_RETRY_AFTER_S = 3600
# Its input closes when this process dies, however it dies.
_WATCHER = 'read group && { read never; kill -s KILL -- "-$group"; }'


def is_before(version: str, other: str) -> bool:
    return [int(n) for n in version.split(".")] < [int(n) for n in other.split(".")]


def _ask_version(name: str, path: str) -> str:
    command = [path, *TOOLS[name].version_arguments]
    try:
        answer = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SetupError(f"{name} does not start: {error}") from error
    found = re.search(r"\d+(\.\d+)+|(?<=ngspice-)\d+", answer.stdout)
    if found is None:
        raise SetupError(f"{name} does not report its version: {answer.stderr.strip()}")
    return found.group()


version_at = functools.cache(_ask_version)


def _is_current_magic(path: str | None) -> bool:
    try:
        return path is not None and not is_before(version_at("magic", path), MAGIC_OF_TECH_FILE)
    except SetupError:
        return False


def _magic_home() -> Path:
    return cache_root() / "tools" / f"magic-{PINNED_MAGIC}"


def magic_install_log() -> Path:
    return _magic_home().parent / "magic.log"


def _cached_magic() -> str | None:
    program = str(_magic_home() / "bin" / "magic")
    is_whole = (_magic_home() / "installed").is_file()
    return program if is_whole and _is_current_magic(program) else None


def _quote_own_folder(launcher: Path, home: Path) -> None:
    """Magic's shell script leaves its folder unquoted, and a user's cache may have any name."""
    text = launcher.read_text(encoding="utf-8").replace(str(home), "${0%/bin/magic}")
    text = re.sub(r"\$TCL_MAG_DIR/magic\w+", r'"\g<0>"', text)
    launcher.write_text(text.replace("=${CAD_ROOT}/", "=/"), encoding="utf-8")


def _install_magic(has_fallback: bool) -> str | None:
    home, log = _magic_home(), magic_install_log()
    home.parent.mkdir(parents=True, exist_ok=True)
    failed = home.parent / "magic.failed"
    with FileLock(home.parent / "magic.lock"):
        if program := _cached_magic():
            return program
        # Without a network, each step of a run would wait for the same refusal.
        if (
            has_fallback
            and failed.exists()
            and time.time() < failed.stat().st_mtime + _RETRY_AFTER_S
        ):
            return None
        shutil.rmtree(home, ignore_errors=True)
        installer = Path(__file__).with_name("conda_forge.py")
        command: list[str | Path] = [
            sys.executable,
            "-P",
            installer,
            home,
            f"magic =={PINNED_MAGIC}",
        ]
        with suppress(ToolError):
            run_tool(command, cwd=home.parent, log=log, timeout_s=_INSTALL_TIMEOUT_S)
            _quote_own_folder(home / "bin" / "magic", home)
            (home / "installed").touch()
        if program := _cached_magic():
            failed.unlink(missing_ok=True)
        else:
            failed.touch()
        return program


def chosen_magic() -> str | None:
    return os.environ.get(MAGIC_VARIABLE)


def _find_magic(install: bool) -> str | None:
    if chosen := chosen_magic():
        if (program := shutil.which(chosen)) is None:
            raise SetupError(f"{MAGIC_VARIABLE} names {chosen}, which is no program")
        return program
    on_path = shutil.which("magic")
    if _is_current_magic(on_path):
        return on_path
    may_install = install and sys.platform == "linux"  # the pinned build is for Linux
    return _cached_magic() or (may_install and _install_magic(on_path is not None)) or on_path


def _find_netgen() -> str | None:
    """A mesh generator is called netgen too. Ours is started by a shell script."""
    if program := shutil.which("netgen"):
        with suppress(OSError), Path(program).open("rb") as stream:
            if re.match(rb"#!.*\b(ba|da)?sh\b", stream.readline(200)):
                return program
    return shutil.which("netgen-lvs")


def _remedy(name: str) -> str:
    if name not in TOOLS:
        return ""
    if sys.platform != "linux":
        return ": put it on PATH, or work in a Linux container such as IIC-OSIC-TOOLS"
    remedy = f": apt-get install {TOOLS[name].debian_package}"
    if name == "magic" and magic_install_log().is_file():
        remedy += f". conda-forge's could not be had; see {magic_install_log()}"
    return remedy


def find_tool(name: str, install: bool = True) -> str:
    """The program's path. Unless `install` is off, a current Magic is fetched if there is none."""
    if name == "magic":
        path = _find_magic(install)
    else:
        path = _find_netgen() if name == "netgen-lvs" else shutil.which(name)
    if path is None:
        raise SetupError(f"{name} is not installed{_remedy(name)}")
    return str(Path(path).absolute())


@functools.cache
def tool_version(name: str) -> str:
    """The version that a tool reports, such as "8.3.486"."""
    return version_at(name, find_tool(name))


def require_tools(names: Iterable[str]) -> None:
    """Name every tool that is missing, and not only the first."""
    missing = []
    for name in dict.fromkeys(names):
        try:
            tool_version(name)
        except SetupError as error:
            missing.append(str(error))
    if missing:
        raise SetupError("\n".join(missing))


@contextmanager
def _started(
    arguments: Sequence[str | Path], cwd: Path, env: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """A process that ends, with all that it started, when this block or this process ends."""
    quiet = subprocess.DEVNULL
    with (
        log.open("wb") as stream,
        subprocess.Popen(
            ["/bin/sh", "-c", _WATCHER],
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            bufsize=0,
            start_new_session=True,
        ) as watcher,
    ):
        try:
            process = subprocess.Popen(
                arguments,
                cwd=cwd,
                env={**os.environ, **env},
                stdin=quiet,
                stdout=stream,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise ToolError(f"{arguments[0]} does not start: {error}", log) from None
        try:
            assert watcher.stdin is not None
            watcher.stdin.write(f"{process.pid}\n".encode())
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            watcher.kill()


def run_tool(
    command: Sequence[str | Path],
    *,
    cwd: Path,
    log: Path,
    timeout_s: float,
    env: Mapping[str, str] | None = None,
) -> str:
    """Run `command` without a shell and return its output, which `log` keeps.

    A non-zero status or a time-out raises ToolError. `env` adds to the environment.
    """
    name = str(command[0])
    arguments = [find_tool(name), *command[1:]]
    log.parent.mkdir(parents=True, exist_ok=True)
    with _started(arguments, cwd, env or {}, log) as process:
        try:
            status = process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            raise ToolError(f"{name} did not finish in {timeout_s:g} s", log) from None
    if status < 0:
        raise ToolKilled(f"{name} was killed by signal {-status}", log)
    if status > 0:
        raise ToolError(f"{name} exited with status {status}", log)
    return log.read_text(encoding="utf-8", errors="replace")
