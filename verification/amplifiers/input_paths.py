"""From the tissue to the amplifier's output, through an electrode, a pad and a wire."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from neuro130.verification.amplifiers.bench import FrontEnd, bench, drive, run
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import SWEEP, Curve, differential_output
from neuro130.verification.amplifiers.warm_start import hinted


class InputPath(NamedTuple):
    """It feeds `copies` amplifiers, which all draw alike."""

    electrode: Electrode
    pad_farads: float
    pad_siemens: float
    series_ohms: float
    wire_farads: float
    copies: int = 1

    def electrode_ohms(self, hz: Curve) -> Curve:
        farads, parallel, series = self.electrode
        return np.asarray(series + 1 / (1 / parallel + 2j * np.pi * hz * farads))

    def pad_loss(self, hz: Curve) -> Curve:
        """The tissue's voltage over the pad's, with nothing behind the pad."""
        siemens = self.pad_siemens + 2j * np.pi * hz * self.pad_farads
        return np.asarray(1 + self.electrode_ohms(hz) * siemens)

    def source(self, hz: Curve) -> tuple[Curve, Curve]:
        """The open-circuit gain and the impedance that one amplifier sees."""
        ohms = self.electrode_ohms(hz) / self.pad_loss(hz) + self.series_ohms
        wire_loss = 1 + ohms * 2j * np.pi * hz * self.wire_farads
        return 1 / (self.pad_loss(hz) * wire_loss), self.copies * ohms / wire_loss


class LinearAmplifier(Protocol):
    def gains(self, own: InputPath, shared: InputPath, hz: Curve) -> tuple[Curve, Curve]:
        """The output for a volt in the tissue at the channel's electrode, and at the reference."""


@dataclass(frozen=True)
class TwoPort:
    """An amplifier by what each of its inputs draws and gives, over a sweep."""

    frequency_hz: Curve
    farads: Curve  # [frequency, the input that draws, the input that moves]: admittance over jω
    outputs: Curve  # [frequency, the input that moves]

    def _at(self, table: Curve, hz: Curve) -> Curve:
        def column(values: Curve) -> Curve:
            return np.asarray(np.interp(np.log(hz), np.log(self.frequency_hz), values))

        return np.apply_along_axis(column, 0, table)

    def gains(self, own: InputPath, shared: InputPath, hz: Curve) -> tuple[Curve, Curve]:
        # Each is [frequency, input].
        open_gains, ohms = np.stack([own.source(hz), shared.source(hz)], axis=-1)
        siemens = 2j * np.pi * hz[:, None, None] * self._at(self.farads, hz)
        loading = np.linalg.inv(np.eye(2) + ohms[:, :, None] * siemens)
        found = np.einsum("fi,fij->fj", self._at(self.outputs, hz), loading) * open_gains
        return found[:, 0], found[:, 1]


def measure_two_port(front_end: FrontEnd, found: Performance, folder: Path) -> TwoPort:
    netlist = bench(hinted(front_end, found.voltages), found.codes, found.corner)
    analyses = {"p": f"{drive(in_p=1)}\n{SWEEP}", "n": f"{drive(in_n=1)}\n{SWEEP}"}
    sweeps = list(run(netlist, analyses, found.corner, folder).values())
    hz = sweeps[0]["frequency"].real
    amperes = np.array([[-sweep[f"i(vin_{side})"] for sweep in sweeps] for side in "pn"])
    outputs = np.array([differential_output(sweep) for sweep in sweeps])
    return TwoPort(hz, np.moveaxis(amperes / (2j * np.pi * hz), -1, 0), outputs.T)
