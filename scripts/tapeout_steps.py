"""The steps that frame the core, judge the wrapper and bundle it."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.frame.framed import Framed
from neuro130.layout.frame.pinout import Pinout
from neuro130.layout.macro.build import BuiltMacro
from neuro130.pdk_sky130.caravan import SUPPLY_PINS, WRAPPER
from neuro130.pdk_sky130.magic import Cells
from neuro130.scripts.spec import Spec
from neuro130.verification import drc
from neuro130.verification.amplifiers.bench import NOMINAL, FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.electrical.antenna import antenna
from neuro130.verification.electrical.density import density
from neuro130.verification.electrical.floating import floating
from neuro130.verification.electrical.supply import Load, supply_drop
from neuro130.verification.physical import CHECKS, magic_cells
from neuro130.verification.results import Results, Status
from neuro130.verification.tapeout import geometry, pads
from neuro130.verification.tapeout.bench import bench_wrapper
from neuro130.verification.tapeout.bundle import NOT_RUN, write_bundle
from neuro130.verification.tapeout.inputs import measure_inputs
from neuro130.verification.tapeout.modes import pad_modes
from neuro130.verification.tapeout.precheck import precheck
from neuro130.verification.tapeout.project import GDS, write_project
from neuro130.verification.tapeout.wires import measure_wires


def _of_wrapper(results: Results) -> Results:
    """The core has checks of the same names."""
    return Results(
        {f"tapeout.{name}": check for name, check in results.checks.items()},
        {f"tapeout.{name}": figure for name, figure in results.figures.items()},
        results.notes,
    )


def _project(framed: Framed) -> Path:
    return framed.gds.parents[1]


def frame_core(
    core: Core, pinout: Pinout, digital: DigitalParameters, folder: Path, **built: BuiltMacro
) -> Framed:
    from neuro130.layout.frame.wrapper import draw_wrapper  # only this step needs gdsfactory

    framed = draw_wrapper(core, pinout, folder / "project" / GDS)
    netlists = {name: macro.verilog for name, macro in built.items()}
    write_project(framed, digital, netlists, _project(framed))
    return framed


def read_wrapper(framed: Framed, limit_s: float, folder: Path) -> Cells:
    return magic_cells(framed.gds, framed.circuit, folder, limit_s)


def check_wrapper(
    check: str, framed: Framed, limit_s: float, folder: Path, **read: Cells
) -> Results:
    if check == "drc_klayout":
        # The frame's unused pins are metal with no via, which the shuttle allows.
        return _of_wrapper(drc.klayout(framed.gds, WRAPPER, folder, limit_s, floating_metal=False))
    return _of_wrapper(CHECKS[check](framed.gds, framed.circuit, folder, limit_s, **read))


def check_frame(framed: Framed, folder: Path) -> Results:
    return (
        geometry.perimeter_xor(framed.gds)
        | geometry.fill_keepout(framed.gds, framed.sensitive)
        | pads.esd(framed.circuit)
        | pads.ties(framed.circuit, framed.assignments)
        | pad_modes(_project(framed), framed.circuit)
    )


def check_electrical(framed: Framed, folder: Path) -> Results:
    """Nets that only a well or the substrate joins are found by `lvs.connectivity`."""
    gds = framed.gds
    return _of_wrapper(antenna(gds, WRAPPER) | floating(gds, WRAPPER) | density(gds, WRAPPER))


def check_supplies(
    framed: Framed, tuned: Tuned, measured: Results, mode: str, folder: Path
) -> Results:
    """With typical mean currents: the analog blocks' highest of any mode, the logic's in `mode`."""
    volts, performances = NOMINAL.supply_v, tuned.performances.values()
    analog = {
        "amplifier": max(found.current_a for found in performances),
        "bias": max(found.bias_current_a for found in performances),
        "modulator": 1e-6 * measured.figures["modulator.power"].value / volts,
    }
    counts = Counter(region.cell for region in framed.core.regions)
    watts = {
        part: measured.figures[f"power.digital.{mode}.{part}"].value
        for part in ("controller", "column_driver", "channel_logic", "wiring")
    }
    watts["column_driver"] += watts.pop("wiring")
    vdda, vssa, vccd, vssd = (SUPPLY_PINS[name] for name in ("vdda", "vssa", "vccd", "vssd"))
    loads = [Load(cell, vdda, vssa, amperes) for cell, amperes in analog.items()]
    loads += [Load(cell, vccd, vssd, w / volts / counts[cell]) for cell, w in watts.items()]
    return _of_wrapper(supply_drop(framed.gds, loads, WRAPPER))


def check_inputs(framed: Framed, front_end: FrontEnd, tuned: Tuned, folder: Path) -> Results:
    wires, results = measure_wires(framed)
    return results | measure_inputs(front_end, tuned.performances, framed.protection, wires, folder)


def run_precheck(framed: Framed, names: tuple[str, ...], limit_s: float, folder: Path) -> Results:
    return precheck(_project(framed), folder, names, limit_s)


def bench_pads(
    framed: Framed, digital: DigitalParameters, modes: Mapping[str, Mode], folder: Path
) -> Results:
    return bench_wrapper(_project(framed), framed.assignments, digital, modes, folder)


def bundle(
    framed: Framed,
    spec: Spec,
    results: Results,
    folder: Path,
    earlier: Mapping[str, Status] = NOT_RUN,
) -> Results:
    return write_bundle(_project(framed), spec.as_judged(), results, folder / "tapeout", earlier)
