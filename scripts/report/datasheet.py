"""The report's tables of noise, limits, ratings, modes, pins, area and power."""

import csv
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from neuro130.digital.conversion import Timing, frame_length, min_serial_clock, timing_for
from neuro130.digital.modes import Mode
from neuro130.digital.registers import HEADER, Word
from neuro130.digital.user_block import USER_PIN
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.chip.nets import SUPPLIES
from neuro130.pdk_sky130.process.layers import NAMES
from neuro130.scripts.report.summary import spelt_quantity
from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.file import meaning, spelt_value
from neuro130.scripts.spec.limits import all_limits
from neuro130.verification.results import Figure

_PINS = {
    "in_p": "Each channel's electrode",
    "in_n": "Each channel's reference electrode",
    "clk": "Input: the core clock",
    "reset_n": "Input: asynchronous reset, active low",
    "spi_clk": "Input: the register port's clock, at most an eighth of clk",
    "spi_select_n": "Input: selects the register port, active low",
    "spi_mosi": "Input: register data",
    "spi_miso": "Output: register data",
    "serial_clk": "Input: shifts frames out, and need not be related to clk",
    "serial_in": "Input: frames of the chip before this one in a chain",
    "serial_out": "Output: frames",
    "frame_ready": "Output: a frame is waiting or on its way",
    USER_PIN: "Output: the pin of the user's block, on serial_clk",
    "ground_sense": "Analog input of the driven ground: the shared reference",
    "ground_drive": "Analog output: to the animal's ground electrode",
    "test_pad_p": "Analog: shows a bias line or an amplifier's output, or drives the modulators",
    "test_pad_n": "Analog: the same for the other half, or overrides the master bias",
    "vdda": "Analog supply, 1.8 V",
    "vssa": "Analog ground and substrate",
    "vccd": "Digital supply, 1.8 V",
    "vssd": "Digital ground, in deep n-well",
}


class Share(NamedTuple):
    name: str
    figure: Figure
    percent: float


class ModeRow(NamedTuple):
    name: str
    mode: Mode
    timing: Timing
    frame_bits: int
    serial_clock: Figure


class PinRow(NamedTuple):
    name: str
    meaning: str
    place: str


class NoiseRow(NamedTuple):
    mode: str
    figures: list[Figure | None]  # recorded: shorted, behind electrodes, with drift; the amplifier


class LimitRow(NamedTuple):
    name: str
    value: str
    meaning: str
    off: str


def noises(spec: Spec, figures: Mapping[str, Figure]) -> list[NoiseRow]:
    def row(mode: str) -> NoiseRow:
        keys = "noise", "noise_with_electrode", "noise_with_drift"
        alone = figures.get(f"amplifier.{mode}.noise") or figures.get(f"front_end.{mode}.noise")
        return NoiseRow(mode, [*(figures.get(f"recorded.{mode}.{key}") for key in keys), alone])

    return [row(mode) for mode in spec.modes]


def limits(spec: Spec) -> list[LimitRow]:
    return [
        LimitRow(each.name, spelt_value(each.value, each.field), meaning(each.field), each.off)
        for each in all_limits(spec)
    ]


def _shares(parts: Mapping[str, Figure]) -> list[Share]:
    total = sum(figure.value for figure in parts.values())
    return [Share(name, figure, 100 * figure.value / total) for name, figure in parts.items()]


def areas(core: Core) -> list[Share]:
    counts = Counter(region.cell for region in core.regions)
    nm2: dict[str, int] = defaultdict(int)
    for _, cell, rect in core.regions:
        nm2[f"{counts[cell]} × {cell}"] += rect.width * rect.height
    nm2["wiring, guard rings and free space"] = core.width_nm * core.height_nm - sum(nm2.values())
    return _shares({name: Figure(area / 1e12, "mm²", "layout") for name, area in nm2.items()})


def powers(figures: Mapping[str, Figure]) -> list[Share]:
    prefix = "core.power."
    return _shares({n.removeprefix(prefix): f for n, f in figures.items() if n.startswith(prefix)})


def modes(spec: Spec) -> list[ModeRow]:
    rows = []
    for name, mode in spec.modes.items():
        timing = timing_for(mode, spec.digital)
        clock = Figure(min_serial_clock(timing, spec.digital), "Hz", "model")
        rows.append(ModeRow(name, mode, timing, frame_length(spec.chip.channels, mode.bits), clock))
    return rows


def pins(spec: Spec, core: Core | None) -> list[PinRow]:
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for port, layer, rect in core.terminals if core else ():
        edge = "bottom" if rect.bottom == 0 else "left" if rect.left == 0 else "top"
        places[port.partition("[")[0]][f"{edge} edge, {NAMES[layer]}"] = None
    width = f"[{spec.chip.channels - 1}:0]"
    return [
        PinRow(name + width * name.startswith("in_"), use, "; ".join(places[name]))
        for name, use in _PINS.items()
        if name in places or name in ("in_p", "in_n", *spec.digital.core_ports, *SUPPLIES)
    ]


def pads(spec: Spec) -> list[list[str]]:
    """The shuttle's own table, its heading first. Empty for a chip that the frame cannot take."""
    if spec.tapeout_obstacles:
        return []
    with spec.shuttle_part.blamed("pin_table"):
        text = spec.shuttle_part.pin_table(spec.tapeout, spec.digital)
    return list(csv.reader((text or "").splitlines()))


def header(spec: Spec) -> Word:
    number = spec.digital.converter.frame_format
    own = replace(
        HEADER["format"], reset=number, meaning=f"Names the {spec.adc.architecture} converter"
    )
    return replace(HEADER, fields=tuple(own if f.name == own.name else f for f in HEADER.fields))


def ratings(spec: Spec, figures: Mapping[str, Figure]) -> list[tuple[str, str]]:
    limits, digital = spec.amplifier_limits, spec.digital
    volts, celsius = (1.8, *limits.supplies), (27, *limits.temperatures)
    serial = spelt_quantity(digital.max_serial_clock, "Hz", 5)
    if through_pads := figures.get("timing.pads.serial.fastest_clock"):
        serial += f"; the pads carry {through_pads.value:.3g} MHz ({through_pads.source})"
    return [
        ("Analog supply", f"1.8 V; {min(volts):g} to {max(volts):g} V"),
        ("Temperature of the analog blocks", f"{min(celsius):g} to {max(celsius):g} °C"),
        (
            "Offset between a channel's electrodes",
            f"±{spelt_quantity(limits.electrode_offset, 'V')}. Pads conduct below ground",
        ),
        ("Artifact that a reset clears", spelt_quantity(limits.artifact, "V")),
        ("Core clock", spelt_quantity(digital.clock, "Hz", 5)),
        ("SPI clock", f"at most {spelt_quantity(digital.max_spi_clock, 'Hz', 5)}"),
        ("Serial clock", f"at most {serial}"),
    ]
