"""The capacitance and resistance of the wires from the pads to the core."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import klayout.db as db

from neuro130.layout.frames.caravan.framed import SHIELD, Framed
from neuro130.layout.frames.caravan.pinout import REFERENCE, Assignment
from neuro130.pdk_sky130.caravan_pads import PadKind, pad_kind
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.wires import unit_ohms
from neuro130.verification.extraction.capacitance import SUBSTRATE_NET, capacitances
from neuro130.verification.results import Figure, Results, within

# Of the amplifier's least input capacitance, 10 pF: 1% between channels, and -74 dB of crosstalk.
MOST_SPREAD_FF, MOST_COUPLING_FF = 100.0, 2.0


class Wire(NamedTuple):
    ohms: float
    farads: float
    pad: PadKind = "gpio"


def _pads_note(assignments: Sequence[Assignment]) -> str:
    lines = []
    for kind, words in (("gpio", "On GPIO pads, which leak"), ("bare", "On bare pads")):
        own = (each for each in assignments if each.kind == "analog" and each.pad_kind == kind)
        names = (
            f"{each.signal.replace('electrode_', 'channel ')} (pad {each.pad})" for each in own
        )
        lines.append(f"{words}: {', '.join(names) or 'none'}.")
    return " ".join(lines)


def measure_wires(framed: Framed) -> tuple[dict[str, Wire], Results]:
    """The shield is on the substrate's net."""
    numbers = {SHIELD: SUBSTRATE_NET} | {
        each.signal: SUBSTRATE_NET + 1 + index for index, each in enumerate(framed.assignments)
    }
    shapes: dict[str, dict[int, db.Region]] = defaultdict(lambda: defaultdict(db.Region))
    ohms: dict[str, float] = defaultdict(float)
    for signal, drawn in framed.wires.items():
        for layer, rect in drawn:
            shapes[layers.NAMES[layer]][numbers[signal]].insert(db.Box(*rect))
            # The reference's short taps are in parallel; counting them errs on the high side.
            narrow, long = sorted((rect.width, rect.height))
            ohms[signal] += unit_ohms(layer) * long / narrow
    merged = {name: {n: r.merged() for n, r in nets.items()} for name, nets in shapes.items()}
    pairs = capacitances(merged, db.Region())
    wires = {
        signal: Wire(
            ohms[signal],
            sum(f for ends, f in pairs.items() if numbers[signal] in ends),
            pad_kind(pad),
        )
        for signal, pad, _ in framed.assignments
    }

    def of(*kinds: str) -> list[str]:
        return [signal for signal, _, kind in framed.assignments if kind in kinds]

    def coupling(these: list[str], those: list[str]) -> float:
        ends = ((numbers[a], numbers[b]) for a in these for b in those)
        return max(pairs.get((min(pair), max(pair)), 0) for pair in ends)

    channels = [each.signal for each in framed.assignments if each.is_electrode]
    electrodes = [wires[signal] for signal in channels]
    most_f = max(wire.farads for wire in electrodes)
    farads = {
        "electrode": most_f,
        "spread": most_f - min(wire.farads for wire in electrodes),
        "reference": wires[REFERENCE].farads,
        "coupling": coupling(channels, channels),
        "digital_coupling": coupling([*channels, REFERENCE], of("input", "output")),
        "output_load": max(wires[signal].farads for signal in of("output")),
    }
    figures = {name: Figure(1e15 * value, "fF", "extracted") for name, value in farads.items()}
    figures["resistance"] = Figure(max(wire.ohms for wire in electrodes), "Ω", "layout")
    longest = max(framed.lengths_nm[signal] for signal in channels)
    figures["length"] = Figure(longest / 1000, "µm", "layout")
    limits = {"spread": MOST_SPREAD_FF, "coupling": MOST_COUPLING_FF}
    return wires, Results(
        {f"tapeout.wires.{n}": within(figures[n], high=most) for n, most in limits.items()},
        {f"tapeout.wires.{name}": figure for name, figure in figures.items()},
        {"tapeout.pads": " ".join((_pads_note(framed.assignments), *framed.left_out))},
    )
