"""Time and weigh one standard cell in ngspice. Units are ns, pF, pJ and µW."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.liberty.extraction import GROUND, POWER, extracted
from neuro130.pdk_sky130.liberty.tables import (
    CONSTRAINT_SLEWS_NS,
    SLEW_LEVELS,
    Arc,
    CellTables,
    Constraint,
    loads_pf,
    slews_ns,
)
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.process.cells import BUFFERS, Cell, Storage
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors, simulate

_RAMP = 1 / (SLEW_LEVELS[1] - SLEW_LEVELS[0])
_SETTLING_NS_PER_PF = 60  # for each transistor in series, at the slow corner
_ENERGY_SLEW_NS, _ENERGY_LOAD_PF = 0.2, 0.001
_HALVINGS = 8
# A slot is far longer than the edge in it, so these set the time step. With looser ones, a table
# changes by tens of percent when the netlist's lines are put in another order.
_TOLERANCES = "reltol=1e-3 trtol=1 chgtol=1e-16 abstol=1e-9 vntol=1e-4"
# The search finds where the flip-flop just fails. Near there its output is late.
_SETUP_GUARD_NS, _HOLD_GUARD_NS = 0.06, 0.02


class _Trial(NamedTuple):
    """From the levels `start`, one pin toggles in each slot of time."""

    start: tuple[tuple[str, bool], ...]
    toggles: tuple[str, ...]
    slew_ns: float = _ENERGY_SLEW_NS
    load_pf: float = _ENERGY_LOAD_PF
    steps: int = 60  # the fewest in a slot


def _source(pin: str, points: Sequence[tuple[float | str, float]]) -> str:
    words = (f"{t if isinstance(t, str) else f'{t:.4f}n'} {volts:g}" for t, volts in points)
    return f"alter @v{pin.lower()}[pwl] = [ {' '.join(words)} ]"


class _Bench:
    def __init__(self, cell: Cell, corner: Corner, folder: Path) -> None:
        self.cell, self.corner, self.folder = cell, corner, folder
        self.volts = corner.supply_v
        self.output = f"v({str(cell.output).lower()})"
        self.waves: dict[_Trial, Vectors] = {}

    def run(self, analyses: Mapping[str, str]) -> dict[str, Vectors]:
        circuit = extracted(self.cell)
        nodes = " ".join("0" if port == GROUND else port for port in circuit.ports)
        lines = [
            simulation_netlist(circuit),
            f"xcell {nodes} {circuit.name}",
            f"vsupply {POWER} 0 {self.volts}",
            f"cload {self.cell.output} 0 1f",
            *(f"v{pin} {pin} 0 pwl(0 0 1n 0)" for pin in self.cell.inputs),
            f".save {self.output} i(vsupply) " + " ".join(f"i(v{p})" for p in self.cell.inputs),
            f".option noinit {_TOLERANCES}",
        ]
        return simulate("\n".join(lines), analyses, self.corner, self.folder)

    def slot_ns(self, trial: _Trial) -> float:
        drive = next((drive for drive, cell in BUFFERS.items() if cell == self.cell), 1)
        stack = 1 if self.cell.storage else min(len(self.cell.inputs), 3)
        own_ns = {"Y": 1.0, "X": 2.0, "Q": 4.0}[str(self.cell.output)]
        return own_ns + _RAMP * trial.slew_ns + _SETTLING_NS_PER_PF * stack * trial.load_pf / drive

    def commands(self, trial: _Trial) -> str:
        slot = self.slot_ns(trial)
        lines = [f"alter cload {trial.load_pf}p"]
        for pin, high in trial.start:
            points = [(0.0, high * self.volts)]
            for index in (i for i, toggled in enumerate(trial.toggles) if toggled == pin):
                begin, level = 0.01 + index * slot, points[-1][1]
                points += [(begin, level), (begin + _RAMP * trial.slew_ns, self.volts - level)]
            lines.append(_source(pin, [*points, (1e3, points[-1][1])]))
        step = slot / trial.steps
        return "\n".join(
            [*lines, f"tran {step:.4f}n {slot * len(trial.toggles):.4f}n 0 {step:.4f}n"]
        )

    def slot(self, trial: _Trial, index: int, vector: str) -> tuple[NDArray[np.float64], ...]:
        """Time from the start of a slot, and the vector in that slot."""
        slot, waves = self.slot_ns(trial), self.waves[trial]
        time = waves["time"] * 1e9 - index * slot - 0.01
        inside = (time >= -1e-3) & (time <= slot + 1e-3)
        return time[inside], waves[vector][inside]

    def edge(self, trial: _Trial, index: int, rising: bool) -> tuple[float, float]:
        """The delay and slew of the output's edge in a slot."""
        time, volts = self.slot(trial, index, self.output)
        swing = volts / self.volts if rising else 1 - volts / self.volts
        if swing[0] > 0.1 or swing[-1] < SLEW_LEVELS[1]:
            cause = f"{self.cell.name} does not switch in slot {index} of {trial}"
            raise ToolError(cause, self.folder / "ngspice.log")
        low, middle, high = (
            float(np.interp(level, swing[last : last + 2], time[last : last + 2]))
            for level in (SLEW_LEVELS[0], 0.5, SLEW_LEVELS[1])
            for last in np.flatnonzero(swing < level)[-1:]
        )
        return middle - _RAMP * trial.slew_ns / 2, high - low

    def charge_pc(self, trial: _Trial, index: int, source: str) -> float:
        time, amperes = self.slot(trial, index, f"i(v{source.lower()})")
        return -float((np.diff(time) * (amperes[1:] + amperes[:-1])).sum()) / 2 * 1e3

    def toggle_pj(self, trial: _Trial, slots: Sequence[int]) -> float:
        return self.volts * fmean(self.charge_pc(trial, index, "supply") for index in slots)


class _Path(NamedTuple):
    """An arc, and the slots of a trial in which it makes the output rise and fall."""

    pin: str
    kind: str
    trial: _Trial
    rise: int | None
    fall: int | None


def _pulse(pin: str, others: Mapping[str, bool]) -> _Trial:
    return _Trial(((pin, False), *others.items()), (pin, pin))


def _gate_paths(cell: Cell) -> Iterator[_Path]:
    for pin in cell.inputs:
        # Mixed levels leave the fewest transistors conducting side by side: the slowest case.
        ranked = sorted(
            cell.sensitising(pin), key=lambda s: -abs(2 * sum(s[0].values()) - len(s[0]) - 0.5)
        )
        for follows, others in {follows: others for others, follows in ranked}.items():
            kind = "positive_unate" if follows else "negative_unate"
            yield _Path(pin, kind, _pulse(pin, others), int(not follows), int(follows))


def _at_rest(storage: Storage, data: bool) -> dict[str, bool]:
    released = {storage.reset: True} if storage.reset else {}
    return {storage.clock: not storage.rising, "D": data} | released


def _register_paths(storage: Storage) -> Iterator[_Path]:
    clock, rising, reset, value = storage
    start = tuple(_at_rest(storage, value).items())
    loading = (clock, clock, "D", clock, clock, "D", clock)
    slots = (6, 3) if value else (3, 6)
    yield _Path(clock, "rising_edge" if rising else "falling_edge", _Trial(start, loading), *slots)
    if reset:
        trial = _Trial(tuple(_at_rest(storage, not value).items()), (clock, reset))
        yield _Path(reset, *(("preset", trial, 1, None) if value else ("clear", trial, None, 1)))


def _search(bench: _Bench, pin: str, rises: bool, slews: Sequence[float]) -> str:
    """Halve the interval in which an edge on `pin` stops being seen by the clock's edge."""
    assert bench.cell.storage
    storage, volts = bench.cell.storage, bench.volts
    clock_ramp, pin_ramp = (_RAMP * slew for slew in slews)
    reach = 1 + max(slews)
    edge = 0.01 + reach + max(clock_ramp, pin_ramp) / 2
    taken = rises if pin == "D" else not storage.reset_value
    levels = _at_rest(storage, taken)
    idle = levels[storage.clock] * volts
    clock = [(0, idle), (edge - clock_ramp / 2, idle), (edge + clock_ramp / 2, volts - idle)]
    before = volts * (not rises)
    return "\n".join(
        [
            "alter cload 2f",
            *(_source(other, [(0, volts * on), (1, volts * on)]) for other, on in levels.items()),
            _source(storage.clock, clock),
            f"let early = {-reach}",
            f"let late = {reach}",
            f"repeat {_HALVINGS}",
            f"let begin = ({edge - pin_ramp / 2} + (early + late) / 2) * 1e-9",
            f"let finish = begin + {pin_ramp}e-9",
            _source(pin, [(0, before), ("$&begin", before), ("$&finish", volts - before)]),
            f"tran 0.1n {edge + clock_ramp / 2 + 1.6:.3f}n 0 0.2n",
            f"if {bench.output}[length(time) - 1] {'gt' if taken else 'lt'} {volts / 2}",
            "let const.early = (early + late) / 2",
            "else",
            "let const.late = (early + late) / 2",
            "end",
            "end",
            "let seen = early + 0 * time",
            "let missed = late + 0 * time",
            f"let unbounded = (early le {-reach + 1e-6}) + (late ge {reach - 1e-6}) + 0 * time",
        ]
    )


def _constraints(bench: _Bench, storage: Storage) -> tuple[Constraint, ...]:
    edges = [("D", True), ("D", False), *([(storage.reset, True)] if storage.reset else [])]
    cases = list(product(edges, product(CONSTRAINT_SLEWS_NS, repeat=2)))
    found = bench.run({f"s{i}": _search(bench, *e, slews) for i, (e, slews) in enumerate(cases)})
    answers = [{name.strip("v()"): v[0] for name, v in plot.items()} for plot in found.values()]
    if any(answer["unbounded"] for answer in answers):
        raise ToolError(f"{bench.cell.name} has no setup time", bench.folder / "ngspice.log")
    return tuple(
        Constraint(
            *edge,
            tuple(float(_SETUP_GUARD_NS - answer["seen"]) for answer in own),
            tuple(float(_HOLD_GUARD_NS + answer["missed"]) for answer in own),
        )
        for edge in edges
        for own in [[a for a, case in zip(answers, cases, strict=True) if case[0] == edge]]
    )


def _idle_trials(cell: Cell) -> Iterator[tuple[str, _Trial]]:
    """For each pin that can toggle and leave the output still, a trial that ends by doing so."""
    for pin in cell.inputs:
        if storage := cell.storage:
            start = tuple(_at_rest(storage, storage.reset_value).items())
            yield pin, _Trial(start, (storage.clock, storage.clock, pin, pin))
            continue
        deciding = [others for others, _ in cell.sensitising(pin)]
        rest = [other for other in cell.inputs if other != pin]
        states = (dict(zip(rest, on, strict=True)) for on in product((0, 1), repeat=len(rest)))
        if idle := next((state for state in states if state not in deciding), None):
            yield pin, _pulse(pin, {other: bool(on) for other, on in idle.items()})


def characterise(cell: Cell, corner: Corner, folder: Path) -> CellTables:
    bench = _Bench(cell, corner, folder)
    paths = list(_register_paths(cell.storage) if cell.storage else _gate_paths(cell))
    idle = dict(_idle_trials(cell))

    def table(path: _Path) -> list[_Trial]:
        points = product(slews_ns(cell), loads_pf(cell))
        return [path.trial._replace(slew_ns=slew, load_pf=pf, steps=12) for slew, pf in points]

    trials = [*idle.values(), *(t for path in paths for t in (path.trial, *table(path)))]
    waves = bench.run({f"t{index}": bench.commands(trial) for index, trial in enumerate(trials)})
    bench.waves = dict(zip(trials, waves.values(), strict=True))

    def edges(path: _Path, slot: int | None, rising: bool) -> tuple[tuple[float, float], ...]:
        return () if slot is None else tuple(bench.edge(t, slot, rising) for t in table(path))

    arcs = (Arc(p.pin, p.kind, edges(p, p.rise, True), edges(p, p.fall, False)) for p in paths)
    pin_pf = dict.fromkeys(cell.inputs, 0.0)
    for trial in (*idle.values(), *(path.trial for path in paths if not cell.storage)):
        pin, last = trial.toggles[-1], len(trial.toggles) - 1
        charge_pc = fmean(abs(bench.charge_pc(trial, slot, pin)) for slot in (last - 1, last))
        pin_pf[pin] = max(pin_pf[pin], charge_pc / bench.volts)
    pin_pj = dict.fromkeys(cell.inputs, 0.0)
    for pin, trial in idle.items():
        pin_pj[pin] = max(bench.toggle_pj(trial, range(len(trial.toggles))[-2:]), 0)
    output_pj = []
    for path in paths:
        if path.rise is not None and path.fall is not None:
            slots = range(len(path.trial.toggles))[-6:]  # the output rises and falls once in these
            total = sum(
                bench.toggle_pj(path.trial, [s]) - pin_pj[path.trial.toggles[s]] for s in slots
            )
            output_pj.append((total - _ENERGY_LOAD_PF * bench.volts**2) / 2)
    at_rest = [-bench.waves[path.trial]["i(vsupply)"][0] for path in paths]
    return CellTables(
        tuple(arcs),
        _constraints(bench, cell.storage) if cell.storage else (),
        pin_pf,
        pin_pj,
        fmean(output_pj),
        float(fmean(at_rest)) * bench.volts * 1e6,
    )
