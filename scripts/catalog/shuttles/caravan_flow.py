"""The steps that draw the Caravan project and check it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from neuro130.layout.frames.caravan.framed import Framed
from neuro130.layout.frames.caravan.pinout import Pinout
from neuro130.layout.frames.caravan.project import draw_project
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.scripts.catalog import BuiltChip, Submission
from neuro130.scripts.engine.step import FOLDER, Call, Step, V, call, later, unkeyed
from neuro130.verification.access.monitor import check_monitor
from neuro130.verification.physical import drc, lvs, magic_cells
from neuro130.verification.results import Results
from neuro130.verification.shuttles.caravan.bench import bench_wrapper
from neuro130.verification.shuttles.caravan.electrical import check_electrical, check_supplies
from neuro130.verification.shuttles.caravan.frame import check_frame
from neuro130.verification.shuttles.caravan.inputs import check_inputs
from neuro130.verification.shuttles.caravan.mains import check_mains, measure_wrapper_inputs
from neuro130.verification.shuttles.caravan.optional import WITHOUT_MAGIC, golden_frame_sum
from neuro130.verification.shuttles.caravan.precheck import precheck
from neuro130.verification.shuttles.caravan.supply_noise import check_supply_noise
from neuro130.verification.shuttles.wrapper_results import of_wrapper

_LIMIT_S, _SHUTTLE_LIMIT_S = 1800, 3600


def _tool_run(name: str, work: Call[V], *tools: str) -> Step[V]:
    """A tool's own limit comes first, so that the failure names the tool's log."""
    return Step(name, work, tools, _LIMIT_S + _SHUTTLE_LIMIT_S)


def _tool_runs(framed: Framed, time_scale: float) -> Iterator[Step[Any]]:
    limit_s, long_s = unkeyed(_LIMIT_S * time_scale), unkeyed(_SHUTTLE_LIMIT_S * time_scale)
    run = framed.gds, framed.circuit, FOLDER, limit_s

    def theirs(name: str, names: tuple[str, ...], *tools: str) -> Step[Results]:
        work = call(precheck, framed.project, FOLDER, names, long_s)
        return replace(_tool_run(name, work, "klayout", *tools), context=golden_frame_sum())

    def ours(name: str, results: Results, *tools: str) -> Step[Results]:
        return _tool_run(name, call(of_wrapper, results), *tools)

    cells = _tool_run("wrapper_magic_cells", call(magic_cells, *run), "magic").value
    yield theirs("precheck_lvs", ("lvs",), "magic", "netgen-lvs")
    yield theirs("precheck", WITHOUT_MAGIC, "iverilog")
    yield ours("wrapper_drc_magic", later(drc.magic, *run, cells=cells), "magic")
    yield ours("wrapper_lvs_netgen", later(lvs.netgen, *run, cells=cells), "magic", "netgen-lvs")
    yield ours("wrapper_lvs_klayout", later(lvs.klayout, *run), "klayout")
    # The frame's unused pins are metal with no via, which the shuttle allows.
    rules = later(drc.klayout, framed.gds, WRAPPER, FOLDER, limit_s, floating_metal=False)
    yield ours("wrapper_drc_klayout", rules, "klayout")
    yield theirs("precheck_xor", ("xor",), "magic")
    yield theirs("precheck_oeb", ("oeb",), "magic")


def _own_checks(framed: Framed, chip: BuiltChip) -> Iterator[Step[Any]]:
    supplies = call(check_supplies, framed, chip.tuned, chip.measured, next(iter(chip.modes)))
    inputs = call(check_inputs, framed, chip.front_end, chip.tuned.performances, FOLDER)
    bench = call(
        bench_wrapper, framed.project, framed.assignments, chip.digital, chip.modes, FOLDER
    )
    yield Step("wrapper_frame", call(check_frame, framed), (), _LIMIT_S)
    yield Step("wrapper_electrical", call(check_electrical, framed.gds), (), _LIMIT_S)
    yield Step("wrapper_supplies", supplies, (), _LIMIT_S)
    yield Step("wrapper_inputs", inputs, ("ngspice",), _LIMIT_S)
    yield Step("wrapper_monitor", call(check_monitor, framed, FOLDER), ("ngspice",), _LIMIT_S)
    yield Step("wrapper_bench", bench, ("iverilog",), _LIMIT_S)


def _behind_electrodes(framed: Framed, chip: BuiltChip) -> Iterator[Step[Results]]:
    def simulation(name: str, work: Call[V]) -> Step[V]:
        return Step(name, work, ("ngspice",), _LIMIT_S)

    front_end, own = chip.front_end, chip.electrodes
    measure = call(measure_wrapper_inputs, framed, front_end, chip.tuned.performances, FOLDER)
    inputs = simulation("wrapper_channel", measure).value
    judged = own.montage, own.label, own.crosstalk_db, own.limits
    yield simulation(
        "wrapper_mains", call(check_mains, inputs, chip.support, front_end, *judged, FOLDER)
    )
    currents = chip.modulator_current, chip.measured, next(iter(chip.modes)), chip.digital.clock
    limit = own.montage, own.limits.supply_noise
    noise = call(check_supply_noise, framed, inputs, front_end, *currents, *limit, FOLDER)
    yield simulation("wrapper_supply_noise", noise)


def submission(pinout: Pinout, chip: BuiltChip) -> Submission:
    draw = call(draw_project, chip.core, pinout, chip.digital, chip.gates, FOLDER / "project")
    framed = Step("wrapper", draw).value
    checks = [*_tool_runs(framed, chip.time_scale), *_own_checks(framed, chip)]
    checks += _behind_electrodes(framed, chip)
    return Submission(framed.project, checks)
