"""The time and the memory that the command line takes, as a user runs it."""

import functools
import math
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.scripts.benchmarks.command import Cost, cost_of
from neuro130.scripts.benchmarks.rows import Row
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.store import Store
from neuro130.scripts.flows.build import Build
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import load_spec
from neuro130.verification.physical import CHECKS, magic_cells
from neuro130.verification.verdicts import DEFAULT_TIMEOUT_S

_RELEASE = "87194e2"


def _build(folder: Path, channels: int, more: str = "", *flags: str) -> Cost:
    spec = folder / f"{channels}.yaml"
    spec.write_text(f"chip: {{channels: {channels}}}\n{more}")
    return cost_of(spec.with_suffix(".log"), "build", spec, "--out", spec.with_suffix(""), *flags)


@functools.cache
def _first_build(folder: Path) -> Cost:
    return _build(folder, 16)


def _bare_tools_s(core: Core, folder: Path) -> float:
    """As in a build, Magic reads the layout once for both of its checks."""
    start = time.monotonic()
    cells = magic_cells(core.gds, core.circuit, folder, DEFAULT_TIMEOUT_S)
    for name, check in CHECKS.items():
        read = {} if name.endswith("klayout") else {"cells": cells}
        check(core.gds, core.circuit, folder / name, **read)
    return time.monotonic() - start


def _release_build_s(folder: Path) -> float:
    """NaN, which meets no target, where git does not have that commit."""
    (package := folder / "release" / "neuro130").mkdir(parents=True)
    command = ["git", "-C", str(PACKAGE_ROOT), "archive", _RELEASE]
    if (archive := subprocess.run(command, capture_output=True)).returncode:
        return math.nan
    subprocess.run(["tar", "-x", "-C", package], input=archive.stdout, check=True)
    arguments = "build", package / "flow.yaml", "--out", folder / "release" / "out"
    return cost_of(folder / "release.log", *arguments, package_in=package.parent).seconds


def default_chip(folder: Path) -> Iterator[Row]:
    yield Row("--help", cost_of(folder / "help.log", "--help").seconds, "s", most=0.5)
    first = _first_build(folder)
    yield Row("16 channels from an empty folder", first.seconds, "s", most=180)
    yield Row(f"the same with {_RELEASE}", release_s := _release_build_s(folder), "s")
    yield Row("16 channels against that", first.seconds / release_s, "times", most=0.8)
    yield Row("nothing changed", _build(folder, 16).seconds, "s", most=2)

    again = cost_of(folder / "16.log", "build", folder / "16.yaml", "--out", folder / "again")
    yield Row("the same spec in a new output folder", again.seconds, "s", most=10)

    spec = load_spec(folder / "16.yaml")
    build, runner = Build(spec, Settings()), Runner(Store(folder / "16.store"))
    runner.recall([build.core])
    bare_s = _bare_tools_s(runner.value(build.core), folder / "bare")
    yield Row("both DRC and both LVS runs alone, one after another", bare_s, "s")
    yield Row("16 channels against those", first.seconds, "s", most=1.5 * bare_s + 60)

    def written() -> int:
        return len(list(runner.store.root.glob("entries/build_macro-*")))

    before, wider = written(), "amplifier: {bandpass: {input_pmos_width_um: 3400}}"
    to_noise = _build(folder, 16, wider, "--only", "front_end")
    yield Row("one amplifier size changed, to its extracted noise", to_noise.seconds, "s", most=45)
    yield Row("and on to the whole build", _build(folder, 16, wider).seconds, "s")
    yield Row("digital blocks that it rebuilt", written() - before, "", most=0)


def estimate(folder: Path) -> Iterator[Row]:
    for architecture in ("first_order", "second_order"):
        (spec := folder / f"{architecture}.yaml").write_text(
            f"adc: {{architecture: {architecture}}}"
        )
        cost = cost_of(spec.with_suffix(".log"), "estimate", spec, "--out", spec.with_suffix(""))
        yield Row(f"estimate, {architecture}, with an empty store", cost.seconds, "s", most=30)


def to_tapeout(folder: Path) -> Iterator[Row]:
    _first_build(folder)
    _build(folder, 16)  # another benchmark may have changed the spec
    total_s = 0.0
    for command in ("signoff", "verify", "tapeout"):
        cost = cost_of(folder / "16.log", command, folder / "16.yaml", "--out", folder / "16")
        total_s += cost.seconds
        yield Row(f"{command}, after a build", cost.seconds / 60, "min")
    yield Row("the three together", total_s / 60, "min", most=25)


def large_chip(folder: Path) -> Iterator[Row]:
    small, large = _first_build(folder), _build(folder, 160)
    yield Row("160 channels", large.seconds, "s")
    yield Row("160 channels against 16", large.seconds / small.seconds, "times", most=4)
    yield Row("160 channels, largest process", large.gigabytes, "GB", most=2)


def largest_chip(folder: Path) -> Iterator[Row]:
    largest = _build(folder, 1024)
    yield Row("1024 channels, with every check passed", largest.seconds, "s")
    yield Row("1024 channels, largest process", largest.gigabytes, "GB")
