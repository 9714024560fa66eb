"""What the pads, the protection and the shared reference do to a recording."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.layout.frames.caravan.framed import Framed
from neuro130.layout.frames.caravan.pinout import REFERENCE
from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, FrontEnd
from neuro130.verification.amplifiers.electrodes import ELECTRODES, Electrode
from neuro130.verification.amplifiers.input_paths import (
    InputPath,
    LinearAmplifier,
)
from neuro130.verification.amplifiers.noise import band_power, thermal_energy
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Response, decibels
from neuro130.verification.amplifiers.surroundings import signal_hz
from neuro130.verification.results import Figure, Results
from neuro130.verification.shuttles.caravan.leakage import LoadedPad, measure_protection
from neuro130.verification.shuttles.caravan.wires import Wire, measure_wires

HOT = Corner(temperature_c=50)
RAISED_TISSUE_V = 0.9
_OFFSETS_V = {"minus_300mv": -0.3, "minus_50mv": -0.05, "plus_50mv": 0.05, "plus_300mv": 0.3}
_OFFSETS_V |= {"plus_900mv": RAISED_TISSUE_V}
_TESTED_ELECTRODES = ("microelectrode_1m", "nex100_in_vivo")
_REJECTION_HZ = {"50hz": 50.0, "1khz": 1000.0}
_AREA_ERROR = 1.1
_NO_ELECTRODE = Electrode(0, 1e-3, 1e-3)

Value = tuple[float, str]


def input_path(electrode: Electrode, pad: LoadedPad, wire: Wire, copies: int = 1) -> InputPath:
    ohms = pad.protection.ohms + wire.ohms
    return InputPath(electrode, pad.farads, pad.siemens, ohms, wire.farads, copies)


def added_noise_v(found: Performance, ohms: float) -> float:
    """The thermal noise of a resistance in series with the input, through the mode's band."""
    response = found.response
    passed = band_power(response.frequency_hz, np.abs(response.transfer) ** 2, found.noise.band_hz)
    return math.sqrt(4 * thermal_energy(found.corner) * ohms * passed) / response.gain


def measure_cmrr(amplifier: LinearAmplifier, own: InputPath, shared: InputPath) -> dict[str, float]:
    """In dB, by "<reference>.<frequency>".

    The reference is the `same` electrode; or `scaled` by the channels, 10% off; or a `wire`.
    """
    farads, parallel, series = own.electrode
    area = shared.copies * _AREA_ERROR
    references = {
        "same": own.electrode,
        "scaled": Electrode(farads * area, parallel / area, series / area),
        "wire": _NO_ELECTRODE,
    }
    hz = np.array([*_REJECTION_HZ.values()])
    found: dict[str, float] = {}
    for kind, electrode in references.items():
        plus, minus = amplifier.gains(own, shared._replace(electrode=electrode), hz)
        ratios_db = decibels((plus - minus) / 2 / (plus + minus)).tolist()
        found |= {f"{kind}.{at}": db for at, db in zip(_REJECTION_HZ, ratios_db, strict=True)}
    return found


def measure_recording(
    amplifier: LinearAmplifier,
    found: Performance,
    own: InputPath,
    shared: InputPath,
    pad: LoadedPad,
) -> dict[str, Value]:
    """One channel behind its electrode, against a wire. The noise is referred to the tissue.

    It is that of the pad's leakage and of the two series resistances alone, in the mode's band.
    """
    hz, at_hz = found.response.frequency_hz, signal_hz(found)
    direct = InputPath(_NO_ELECTRODE, 0, pad.siemens, 1e-3, 0)
    behind, _ = amplifier.gains(own, shared._replace(electrode=_NO_ELECTRODE), hz)
    kept = Response(hz, behind / amplifier.gains(direct, direct, hz)[0])
    gain = kept.at(at_hz)
    # A clocked amplifier's own response holds what its linear model leaves out.
    whole = replace(found.response, transfer=found.response.transfer * kept.transfer / gain)
    series = 4 * thermal_energy(found.corner) * own.series_ohms * np.abs(own.pad_loss(hz)) ** 2
    # At 0 V the network's opposite currents cancel in its leakage, and show in its conductance.
    current = max(pad.noise_a2_per_hz(0), 4 * thermal_energy(found.corner) * pad.siemens)
    leakage = current * np.abs(own.electrode_ohms(hz)) ** 2
    power = band_power(hz, (series + leakage) * np.abs(whole.transfer) ** 2, found.noise.band_hz)
    own_v = math.sqrt(power) / found.response.gain
    added_v = math.hypot(own_v, added_noise_v(found, shared.series_ohms) / gain)
    return {
        "gain_change": (float(decibels(gain)), "dB"),
        "highpass": (whole.highpass_hz, "Hz"),
        "added_noise": (1e6 * added_v, "µVrms"),
    }


def _pad_values(typical: LoadedPad, hot: LoadedPad) -> Iterator[tuple[str, Value]]:
    yield "resistance", (typical.protection.ohms, "Ω")
    yield "capacitance", (1e15 * typical.farads, "fF")
    for name, pad in (("27c", typical), ("50c", hot)):
        for at, volts in _OFFSETS_V.items():
            yield f"{name}.leakage.{at}", (1e12 * abs(pad.leakage_a(volts)), "pA")
        for end, volts in zip(("lowest", "highest"), pad.accepted_v, strict=True):
            yield f"{name}.{end}_offset", (1e3 * volts, "mV")
        shot = math.sqrt(pad.noise_a2_per_hz(_OFFSETS_V["minus_50mv"]))
        yield f"{name}.shot_noise", (1e15 * shot, "fA/√Hz")


def _method(performances: Mapping[str, Performance]) -> str:
    bands = ", ".join(
        f"{mode} {found.noise.band_hz[0]:g} to {found.noise.band_hz[1]:g} Hz"
        for mode, found in performances.items()
    )
    return (
        f"With the harness's pads and {1e12 * BOARD_STRAY_F:g} pF of board on each, at tt and 0 V."
        " tapeout.esd and tapeout.cmrr are of the worse kind of pad in use."
        " tapeout.<mode>.noise is the amplifier's and the series resistances', with the pads"
        " shorted. tapeout.pad.<kind>.<mode>.<electrode>.added_noise is the pad's leakage and those"
        " resistances alone, referred to the tissue. Neither has the converter's."
        f" Both count over: {bands}."
    )


def measure_inputs(
    front_end: FrontEnd,
    performances: Mapping[str, Performance],
    protection: Circuit,
    wires: Mapping[str, Wire],
    folder: Path,
) -> Results:
    """For each kind of pad in use, with its longest wire. The rejection is of the first mode."""
    typical = measure_protection(protection, NOMINAL, folder / "typical")
    hot = measure_protection(protection, HOT, folder / "hot")
    reference = wires[REFERENCE]
    channels = sorted(wire for signal, wire in wires.items() if signal.startswith("electrode_"))
    longest = {wire.pad: wire for wire in channels}
    pads = {kind: LoadedPad(kind, typical) for kind in sorted({*longest, reference.pad})}
    values: dict[str, Value] = {}
    for kind, pad in pads.items():
        of_pad = dict(_pad_values(pad, LoadedPad(kind, hot)))
        values |= {f"pad.{kind}.{name}": value for name, value in of_pad.items()}
        if pad.farads == max(each.farads for each in pads.values()):
            values |= {f"esd.{name}": value for name, value in of_pad.items()}
        for name in _TESTED_ELECTRODES:
            ohms = ELECTRODES[name].parallel_ohms + ELECTRODES[name].series_ohms
            values[f"pad.{kind}.{name}.offset"] = 1e3 * pad.offset_v(RAISED_TISSUE_V, ohms), "mV"

    shared = input_path(_NO_ELECTRODE, pads[reference.pad], reference, front_end.channels)
    paths = {
        (kind, name): input_path(ELECTRODES[name], pads[kind], wire)
        for kind, wire in longest.items()
        for name in _TESTED_ELECTRODES
    }
    for index, (mode, found) in enumerate(performances.items()):
        added_v = added_noise_v(found, typical.ohms + channels[-1].ohms + shared.series_ohms)
        values[f"{mode}.added_noise"] = 1e6 * added_v, "µVrms"
        values[f"{mode}.noise"] = 1e6 * math.hypot(added_v, found.noise_v), "µVrms"
        amplifier = front_end.testbench.linear_model(front_end, found, folder / f"mode_{index}")
        for (kind, name), own in paths.items():
            recording = measure_recording(amplifier, found, own, shared, pads[kind])
            values |= {f"pad.{kind}.{mode}.{name}.{key}": v for key, v in recording.items()}
            for case, db in measure_cmrr(amplifier, own, shared).items() if index == 0 else ():
                key = f"cmrr.{name}.{case}"
                values[f"pad.{kind}.{key}"] = db, "dB"
                values[key] = min((db, "dB"), values.get(key, (math.inf, "dB")))
    return Results(
        figures={f"tapeout.{name}": Figure(*value, "model") for name, value in values.items()},
        notes={"tapeout.inputs": _method(performances)},
    )


def check_inputs(
    framed: Framed, front_end: FrontEnd, performances: Mapping[str, Performance], folder: Path
) -> Results:
    wires, results = measure_wires(framed)
    return results | measure_inputs(front_end, performances, framed.protection, wires, folder)
