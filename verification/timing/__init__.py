"""Static timing of the whole chip in OpenSTA, with routed parasitics, at three corners."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from neuro130.digital.design import DigitalParameters, connect
from neuro130.layout.macro.build import BuiltMacro
from neuro130.pdk_sky130.caravan_pads import GPIO_DELAYS
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import atomic_path, write_text
from neuro130.pdk_sky130.liberty import CORNERS, prepare_liberty, vendor_liberty
from neuro130.pdk_sky130.pad_delays import PadDelays
from neuro130.pdk_sky130.process.wires import Segment
from neuro130.pdk_sky130.tools import run_tool
from neuro130.verification.results import Check, Figure, Results
from neuro130.verification.timing.constraints import (
    COMPARATOR_LIBERTY,
    VARIATION,
    constraints,
    endpoints,
    port_delays,
)
from neuro130.verification.timing.netlist import TOP, FlatChip
from neuro130.verification.timing.script import DONE, corner_script
from neuro130.verification.timing_pads import pad_timing

_TIMEOUT_S = 1800
_SHOWN = 8
_KINDS = ("setup", "hold")
# At the fast corner our cells take 1.01 to 1.40 times the vendor's delay. Hold is judged with the
# data's cells at one end of that and the capturing clock's at the other.
FAST_EXCESS = 1.40
# The vendor's Liberty draws warnings that do not touch timing; nothing else may.
_COMPLAINT = re.compile(r"^(?:Error|Warning(?!(?: \d+)?:? cells\.lib)).*", re.M)


def _write(path: Path, pieces: Iterable[str]) -> None:
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8") as stream:
        stream.writelines(pieces)


def _listed(faults: Sequence[str]) -> str:
    more = f", and {len(faults) - _SHOWN} more" * (len(faults) > _SHOWN)
    return "; ".join(faults[:_SHOWN]) + more


def _slacks_ns(path: Path, kind: str) -> dict[str, float]:
    worst: dict[str, float] = {}
    for line in path.read_text(encoding="utf-8").splitlines():
        pin, *times = line.split()
        slack, gated_period = map(float, times)
        # OpenSTA 2.0 checks the hold of an OR or NOR gate a period too late, and so passes
        # anything. An enable comes straight from a register, so a true slack is never this large.
        if kind == "hold" and slack > gated_period / 4:
            slack -= gated_period
        worst[pin] = min(worst.get(pin, slack), slack)
    return worst


def _through_pads(parameters: DigitalParameters, pads: PadDelays, folder: Path) -> Results:
    """From the slacks of the ports. A port that no path reaches has failed coverage."""
    slacks = _slacks_ns(folder / "setup.txt", "setup")
    arriving = _slacks_ns(folder / "serial_in.txt", "setup")
    if not (arriving and {"serial_out", "spi_miso"} <= slacks.keys()):
        return Results(notes={"timing.pads": "Not timed: a port has no path."})
    slacks["serial_in"] = min(arriving.values())
    return pad_timing(parameters, pads, port_delays(parameters, slacks))


def _analyse(corner: str, liberty: Path, expected: set[str], folder: Path) -> Results:
    name, log = f"timing.{corner}", folder / "sta.log"
    excess = FAST_EXCESS if corner == "fast" and not vendor_liberty() else 1
    write_text(folder / "run.tcl", corner_script((1 - VARIATION) / excess))
    # A link keeps the user's path out of the script.
    (folder / "cells.lib").unlink(missing_ok=True)
    (folder / "cells.lib").symlink_to(liberty)
    command = ["sta", "-no_init", "-no_splash", "-exit", "run.tcl"]
    output = run_tool(command, cwd=folder, log=log, timeout_s=_TIMEOUT_S)
    complaints = _COMPLAINT.findall(output)
    if complaints or DONE not in output:
        raise ToolError(f"sta gave no full answer: {_listed(complaints)}", log)

    checks, figures = {}, {}
    for kind in _KINDS:
        slacks = _slacks_ns(folder / f"{kind}.txt", kind)
        if not slacks:
            raise ToolError(f"sta found no {kind} path", log)
        worst = min(slacks, key=slacks.__getitem__)
        failing = sum(not slack >= 0 for slack in slacks.values())
        detail = (
            f"{failing} of {len(slacks)} endpoints fail;"
            f" the least slack is {slacks[worst]:.3f} ns, at {worst}"
        )
        checks[f"{name}.{kind}"] = Check.of(not failing, detail, folder / f"{kind}.rpt")
        figures[f"{name}.{kind}_slack"] = Figure(round(slacks[worst], 4), "ns", "extracted")
        if kind == "setup":
            missed = sorted(expected - slacks.keys())
            detail = f"no timed path reaches {_listed(missed)}"
            covered = f"all {len(expected)} register pins, clock gates and outputs are timed"
            checks[f"{name}.coverage"] = Check.of(not missed, detail if missed else covered, log)
    report = folder / "slew.rpt"
    slow = re.findall(r"^(\S+) .*VIOLATED", report.read_text(encoding="utf-8"), re.M)
    detail = f"too slow an edge at {_listed(slow)}" if slow else "every edge is within the tables"
    checks[f"{name}.slew"] = Check.of(not slow, detail, report)
    return Results(checks, figures)


def check_timing(
    parameters: DigitalParameters,
    columns: Sequence[int],
    built: Mapping[str, BuiltMacro],
    wiring: Mapping[str, Sequence[Segment]],
    folder: Path,
    corners: Sequence[str] = tuple(CORNERS),
    pads: PadDelays = GPIO_DELAYS,
) -> Results:
    """`built` is by macro name. `wiring` is by the bit nets of `digital.design.connect`."""
    chip = FlatChip(connect(parameters, columns), built, wiring)
    faults = list(chip.wiring_faults())
    whole = f"every pin of {len(chip.nets)} nets between macros, and of all inside them, is wired"
    ours = f"characterised with ngspice; early delays at the fast corner divided by {FAST_EXCESS}"
    source = "the vendor's, under PDK_ROOT" if vendor_liberty() else ours
    results = Results(
        {"timing.parasitics": Check.of(not faults, _listed(faults) or whole)},
        notes={"timing.liberty": source},
    )

    def unanswered(corner: str, check: Check) -> Results:
        kinds = (*_KINDS, "coverage", "slew")
        return Results({f"timing.{corner}.{kind}": check for kind in kinds})

    if faults:
        for corner in corners:
            results |= unanswered(corner, Check("not run", "the parasitics are not whole"))
        return results
    liberty = prepare_liberty()
    _write(folder / f"{TOP}.v", chip.verilog())
    _write(folder / f"{TOP}.spef", chip.spef())
    _write(folder / f"{TOP}.sdc", (f"{line}\n" for line in constraints(chip, parameters)))
    write_text(folder / "analog.lib", COMPARATOR_LIBERTY)
    expected = endpoints(chip)
    for corner in corners:
        print(f"progress: timing at the {corner} corner", flush=True)
        try:
            results |= _analyse(corner, liberty[corner], expected, folder / corner)
            if corner == "slow":
                results |= _through_pads(parameters, pads, folder / corner)
        except ToolError as error:
            results |= unanswered(corner, Check("fail", str(error), error.log))
    return results
