"""What the protection and the shared reference do to a recording."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.layout.frame.pinout import REFERENCE
from neuro130.pdk_sky130.circuit import Circuit, Diode
from neuro130.pdk_sky130.models import Corner
from neuro130.pdk_sky130.ngspice import TERAOHM_OPTIONS, simulate
from neuro130.pdk_sky130.spice import simulation_netlist
from neuro130.verification.amplifier.bench import NOMINAL, FrontEnd, bench, run
from neuro130.verification.amplifier.electrodes import ELECTRODES, Electrode
from neuro130.verification.amplifier.hints import hinted
from neuro130.verification.amplifier.noise import band_power, thermal_energy
from neuro130.verification.amplifier.performance import Performance
from neuro130.verification.amplifier.response import decibels, differential_output
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor
from neuro130.verification.results import Figure, Results
from neuro130.verification.tapeout.wires import Wire
from neuro130.verification.topologies.chopper.model import DIFFERENTIAL, HELD_OHMS, OUTPUT, network
from neuro130.verification.topologies.chopper.performance import ChoppedPerformance
from neuro130.verification.topologies.chopper.surroundings import with_edges

MOST_LEAKAGE_A = 1e-9  # the electrode offsets that keep it below this are the accepted range
HOT = Corner(temperature_c=50)
_OFFSETS_V = {"minus_300mv": -0.3, "minus_50mv": -0.05, "plus_50mv": 0.05, "plus_300mv": 0.3}
_CHARGE = 1.602e-19
_TESTED_ELECTRODES = ("microelectrode_1m", "nex100_in_vivo")
_SWEEP, _FREQUENCIES = "ac lin 3 50 1k", {"50hz": 0, "1khz": -1}
_SWEEP_ENDS_HZ = np.array([50.0, 1000.0])
# ngspice 39 scales a diode's area again with each analysis, so each starts from the netlist.
_AFRESH = "reset"
_LEAST_F_PER_UM2 = 1e-16
_AREA_ERROR, _WIRE_AREA = 1.1, 1e6


class Protection(NamedTuple):
    ohms: float
    farads: float
    leakage_a: dict[str, float]  # by _OFFSETS_V
    lowest_v: float
    highest_v: float


def _netlist(protection: Circuit, folder: Path) -> str:
    """ngspice 39 applies the deck's scale to a diode's sizes, and 44 does not. So ask it."""
    probe = Circuit("probe", ("a", "b"), (Diode("junction", "a", "b", 1, 4),))
    deck = f"{simulation_netlist(probe)}\nxprobe 0 top probe\nvtop top 0 dc 0 ac 1"
    found = simulate(deck, {"ac": "ac lin 1 1k 1k"}, NOMINAL, folder / "probe")["ac"]
    if _farads(found["i(vtop)"][0], 1e3) > _LEAST_F_PER_UM2:
        return simulation_netlist(protection)
    parts = (
        replace(part, area_um2=part.area_um2 * 1e12, perimeter_um=part.perimeter_um * 1e6)
        if isinstance(part, Diode)
        else part
        for part in protection.parts
    )
    return simulation_netlist(replace(protection, parts=tuple(parts)))


def _farads(amperes: complex, hertz: float) -> float:
    return abs(amperes.imag) / (2 * math.pi * hertz)


def measure_protection(protection: Circuit, corner: Corner, folder: Path) -> Protection:
    """One copy is swept with nothing behind it, and a second is shorted for its resistance."""
    netlist = "\n".join(
        (
            TERAOHM_OPTIONS,
            _netlist(protection, folder),
            f"vdd vdd 0 {corner.supply_v}",
            "vpad pad 0 dc 0 ac 1",
            f"xopen pad inside vdd 0 {protection.name}",
            "iprobe 0 probed 1u",
            f"xshorted probed 0 vdd 0 {protection.name}",
        )
    )
    analyses = {"op": "op", "ac": "ac lin 3 1k 2k", "dc": "dc vpad -0.8 2.6 0.005"}
    found = simulate(netlist, {n: f"{_AFRESH}\n{a}" for n, a in analyses.items()}, corner, folder)
    volts, amperes = found["dc"]["v(pad)"], np.abs(found["dc"]["i(vpad)"])
    accepted = volts[amperes < MOST_LEAKAGE_A]
    return Protection(
        float(found["op"]["v(probed)"][0]) / 1e-6,
        _farads(complex(found["ac"]["i(vpad)"][0]), 1e3),
        {name: float(np.interp(at, volts, amperes)) for name, at in _OFFSETS_V.items()},
        *((float(accepted[0]), float(accepted[-1])) if accepted.size else (math.nan, math.nan)),
    )


def added_noise_v(found: Performance, ohms: float) -> float:
    """The thermal noise of a resistance in series with the input, through the mode's band."""
    response = found.response
    passed = band_power(response.frequency_hz, np.abs(response.transfer) ** 2, found.noise.band_hz)
    return math.sqrt(4 * thermal_energy(found.corner) * ohms * passed) / response.gain


def _input_path(side: str, protection: Circuit, wire: Wire, copies: int) -> str:
    """From the tissue to the amplifier. The other channels draw what this one draws."""
    return "\n".join(
        (
            f"vin_{side} tissue_{side} 0 dc 0 ac 0",
            f"rseries_{side} tissue_{side} tip_{side} 1k",
            f"rparallel_{side} tip_{side} pad_{side} 1meg",
            f"cparallel_{side} tip_{side} pad_{side} 1n",
            f"xprotect_{side} pad_{side} safe_{side} vdd 0 {protection.name}",
            f"rwire_{side} safe_{side} far_{side} {wire.ohms:g}",
            f"cwire_{side} far_{side} 0 {wire.farads:g}",
            f"vsense_{side} far_{side} in_{side} 0",
            f"fothers_{side} far_{side} 0 vsense_{side} {copies - 1}",
        )
    )


def _fit(side: str, electrode: Electrode, area: float) -> str:
    farads, parallel, series = electrode
    values = {"cparallel": farads * area, "rparallel": parallel / area, "rseries": series / area}
    return "\n".join(f"alter {part}_{side} {value:g}" for part, value in values.items())


def _reference_areas(channels: int) -> dict[str, float]:
    return {"same": 1.0, "scaled": channels * _AREA_ERROR, "wire": _WIRE_AREA}


def measure_cmrr(
    front_end: FrontEnd,
    found: Performance,
    protection: Circuit,
    wires: tuple[Wire, Wire],
    folder: Path,
) -> dict[str, float]:
    """In dB, by "<electrode>.<reference>.<frequency>". `wires` are a channel's and the reference's.

    The reference is the `same` electrode; or `scaled` by the channels, 10% off; or a `wire`.
    """
    channels = front_end.channels
    paths = (
        _input_path("p", protection, wires[0], 1),
        _input_path("n", protection, wires[1], channels),
    )
    stimulus = "\n".join((_netlist(protection, folder), *paths))
    netlist = bench(hinted(front_end, found.voltages), found.codes, found.corner, stimulus)
    cases = {
        (name, kind): f"{_fit('p', ELECTRODES[name], 1)}\n{_fit('n', ELECTRODES[name], area)}"
        for name in _TESTED_ELECTRODES
        for kind, area in _reference_areas(channels).items()
    }
    analyses = {
        f"{name}_{kind}_{drive}": "\n".join(
            (_AFRESH, fit, f"alter @vin_p[acmag]={plus}", f"alter @vin_n[acmag]={minus}", _SWEEP)
        )
        for (name, kind), fit in cases.items()
        for drive, (plus, minus) in {"signal": (0.5, -0.5), "common": (1, 1)}.items()
    }
    outputs = {
        key: decibels(differential_output(sweep))
        for key, sweep in run(netlist, analyses, found.corner, folder).items()
    }
    return {
        f"{name}.{kind}.{at}": float(
            outputs[f"{name}_{kind}_signal"][index] - outputs[f"{name}_{kind}_common"][index]
        )
        for name, kind in cases
        for at, index in _FREQUENCIES.items()
    }


def _linear_path(
    side: str, electrode: Electrode, area: float, protection: Protection, wire: Wire, copies: int
) -> Iterator[Element]:
    """As `_input_path`, for the share of it that one of its `copies` amplifiers has."""
    tissue, tip, pad, pin = (f"{net}_{side}" for net in ("tissue", "tip", "pad", "in"))
    yield resistor("source", tissue, GROUND, HELD_OHMS)
    for part in (
        resistor("electrode", tissue, tip, electrode.series_ohms / area),
        resistor("electrode", tip, pad, electrode.parallel_ohms / area),
        capacitor("electrode", tip, pad, electrode.capacitance_f * area),
        capacitor("protection", pad, GROUND, protection.farads),
        resistor("wire", pad, pin, protection.ohms + wire.ohms),
        capacitor("wire", pin, GROUND, wire.farads),
    ):
        yield part.scaled(1 / copies)


def measure_linear_cmrr(
    amplifier: Sequence[Element], channels: int, protection: Protection, wires: tuple[Wire, Wire]
) -> dict[str, float]:
    """As `measure_cmrr`, for an amplifier that has no gain unless its clock runs."""
    found: dict[str, float] = {}
    for name in _TESTED_ELECTRODES:
        for kind, area in _reference_areas(channels).items():
            whole = network(
                amplifier,
                _linear_path("p", ELECTRODES[name], 1, protection, wires[0], 1),
                _linear_path("n", ELECTRODES[name], area, protection, wires[1], channels),
            )
            output = whole.sensitivity(OUTPUT, _SWEEP_ENDS_HZ)
            common = output.transfer(dict.fromkeys(DIFFERENTIAL, 1.0))
            ratio_db = decibels(output.transfer(DIFFERENTIAL) / common)
            found |= {f"{name}.{kind}.{at}": float(ratio_db[i]) for at, i in _FREQUENCIES.items()}
    return found


def protection_figures(typical: Protection, hot: Protection) -> dict[str, Figure]:
    values = {"resistance": (typical.ohms, "Ω"), "capacitance": (1e15 * typical.farads, "fF")}
    for name, each in (("27c", typical), ("50c", hot)):
        values |= {f"{name}.leakage.{at}": (1e12 * a, "pA") for at, a in each.leakage_a.items()}
        values[f"{name}.lowest_offset"] = 1e3 * each.lowest_v, "mV"
        values[f"{name}.highest_offset"] = 1e3 * each.highest_v, "mV"
        shot = math.sqrt(2 * _CHARGE * each.leakage_a["minus_50mv"])
        values[f"{name}.shot_noise"] = 1e15 * shot, "fA/√Hz"
    return {f"tapeout.esd.{name}": Figure(*value, "schematic") for name, value in values.items()}


def measure_inputs(
    front_end: FrontEnd,
    performances: Mapping[str, Performance],
    protection: Circuit,
    wires: Mapping[str, Wire],
    folder: Path,
) -> Results:
    """The rejection is of the first mode. The pads, bond wires and board are not modelled."""
    typical = measure_protection(protection, NOMINAL, folder / "typical")
    figures = protection_figures(typical, measure_protection(protection, HOT, folder / "hot"))
    longest = max(wire for signal, wire in wires.items() if signal.startswith("electrode_"))
    ohms = 2 * typical.ohms + longest.ohms + wires[REFERENCE].ohms
    for mode, found in performances.items():
        added_v = added_noise_v(found, ohms)
        for name, volts in (
            ("added_noise", added_v),
            ("noise", math.hypot(added_v, found.noise_v)),
        ):
            figures[f"tapeout.{mode}.{name}"] = Figure(1e6 * volts, "µVrms", "model")
    first, ends = next(iter(performances.values())), (longest, wires[REFERENCE])
    if isinstance(first, ChoppedPerformance):
        amplifier = with_edges(front_end, first, folder / "cmrr")
        rejection = measure_linear_cmrr(amplifier, front_end.channels, typical, ends)
    else:
        rejection = measure_cmrr(front_end, first, protection, ends, folder / "cmrr")
    for name, db in rejection.items():
        figures[f"tapeout.cmrr.{name}"] = Figure(db, "dB", "schematic")
    return Results(figures=figures)
