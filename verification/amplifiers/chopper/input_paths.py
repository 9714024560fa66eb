"""The `chopper` amplifier behind its pads and electrodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from neuro130.verification.amplifiers.chopper.model import HELD_OHMS, OUTPUT, network
from neuro130.verification.amplifiers.input_paths import InputPath
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor


def _elements(path: InputPath, side: str) -> Iterator[Element]:
    """One amplifier's share of the path."""
    tissue, tip, pad, pin = (f"{net}_{side}" for net in ("tissue", "tip", "pad", "in"))
    yield resistor("source", tissue, GROUND, HELD_OHMS)
    for part in (
        resistor("electrode", tissue, tip, path.electrode.series_ohms),
        resistor("electrode", tip, pad, path.electrode.parallel_ohms),
        capacitor("electrode", tip, pad, path.electrode.capacitance_f),
        resistor("pad", pad, GROUND, 1 / path.pad_siemens),
        capacitor("pad", pad, GROUND, path.pad_farads),
        resistor("wire", pad, pin, path.series_ohms),
        capacitor("wire", pin, GROUND, path.wire_farads),
    ):
        yield part.scaled(1 / path.copies)


@dataclass(frozen=True)
class Periodic:
    """An amplifier that has no gain unless its clock runs, and so sees its source at every band."""

    elements: Sequence[Element]

    def gains(self, own: InputPath, shared: InputPath, hz: Curve) -> tuple[Curve, Curve]:
        whole = network(self.elements, _elements(own, "p"), _elements(shared, "n"))
        output = whole.sensitivity(OUTPUT, hz)
        return output.transfer({"tissue_p": 1.0}), output.transfer({"tissue_n": 1.0})
