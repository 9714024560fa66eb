"""The core's Verilog and a bench's settings, for a user's own cocotb Makefile or runner."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.top import TOP
from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.benches.simulator import bench_settings, core_sources

FRAGMENT = "neuro130.mk"


@dataclass(frozen=True)
class BenchSources:
    """Named as the arguments of cocotb's `Runner.build` and `Runner.test`."""

    sources: list[Path]
    includes: list[Path]
    defines: dict[str, str]
    extra_env: dict[str, str]  # for `Settings.load()`
    hdl_toplevel: str = TOP
    timescale: tuple[str, str] = ("1ns", "1ps")


def _update(files: Mapping[Path, str]) -> None:
    """A file that is right already keeps its date, so that make compiles nothing anew."""
    stale = {
        path: text
        for path, text in files.items()
        if not (path.is_file() and path.read_bytes() == text.encode())
    }
    ownership.require_free(stale)
    for path, text in stale.items():
        with ownership.writing(path) as draft:
            draft.write_bytes(text.encode())


def bench_sources(
    folder: Path,
    parameters: DigitalParameters | None = None,
    netlists: Mapping[str, Path] | None = None,
) -> BenchSources:
    """Write all that `digital_core` needs into `folder`. The arguments are those of `run_bench`."""
    chip, folder = parameters or DigitalParameters(), folder.absolute()
    files = {folder / name: text for name, text in core_sources(chip, netlists).items()}
    _update(files)
    sources = [path for path in files if path.suffix != ".vh"]
    return BenchSources(sources, [folder], {}, bench_settings(chip, bool(netlists)).environment)


def makefile_fragment(
    folder: Path,
    parameters: DigitalParameters | None = None,
    netlists: Mapping[str, Path] | None = None,
) -> Path:
    """As `bench_sources`, with a file for a Makefile to include before cocotb's `Makefile.sim`."""
    if not re.fullmatch(r"[\w./+][\w./+-]*", str(folder)):
        raise InputError(
            f"{folder}: make cannot take this name. Use only letters, digits and . _ + - /"
        )
    found, fragment = bench_sources(folder, parameters, netlists), folder / FRAGMENT
    lines = [
        "# Written by neuro130, and renewed on each run.",
        "TOPLEVEL_LANG ?= verilog",
        f"COCOTB_TOPLEVEL ?= {found.hdl_toplevel}",
        f"COCOTB_HDL_TIMEUNIT ?= {found.timescale[0]}",
        f"COCOTB_HDL_TIMEPRECISION ?= {found.timescale[1]}",
        *(f"VERILOG_SOURCES += {folder / path.name}" for path in found.sources),
        f"VERILOG_INCLUDE_DIRS += {folder}",
        *(f"COMPILE_ARGS += '-D{name}={value}'" for name, value in found.defines.items()),
        f"CUSTOM_COMPILE_DEPS += {fragment} $(wildcard {folder}/*.vh)",
    ]
    for name, value in found.extra_env.items():
        lines += [f"define {name}", value.replace("$", "$$"), "endef", f"export {name}"]
    _update({fragment: "\n".join(lines) + "\n"})
    return fragment
