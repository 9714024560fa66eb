"""What an electrode sees at its pad: the ESD network, the harness's own pad and the board."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F, PAD_MODELS, PadKind
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import TERAOHM_OPTIONS, simulate
from neuro130.verification.amplifiers.response import Curve

MOST_LEAKAGE_A = 1e-9  # the electrode offsets that keep it below this are the accepted range
_CHARGE = 1.602e-19
_AC_HZ = 1e3
_SLOPE_V = 1e-4


class Protection(NamedTuple):
    """The wrapper's ESD network alone."""

    ohms: float
    farads: float
    volts: Curve
    amperes: Curve  # into it, at `volts`
    temperature_c: float


def measure_protection(protection: Circuit, corner: Corner, folder: Path) -> Protection:
    """One copy is swept with nothing behind it, and a second is shorted for its resistance."""
    netlist = "\n".join(
        (
            TERAOHM_OPTIONS,
            simulation_netlist(protection),
            f"vdd vdd 0 {corner.supply_v}",
            "vpad pad 0 dc 0 ac 1",
            f"xopen pad inside vdd 0 {protection.name}",
            "iprobe 0 probed 1u",
            f"xshorted probed 0 vdd 0 {protection.name}",
        )
    )
    analyses = {"op": "op", "ac": f"ac lin 1 {_AC_HZ} {_AC_HZ}", "dc": "dc vpad -0.8 2.6 0.002"}
    found = simulate(netlist, analyses, corner, folder)
    return Protection(
        float(found["op"]["v(probed)"][0]) / 1e-6,
        abs(float(found["ac"]["i(vpad)"][0].imag)) / (2 * math.pi * _AC_HZ),
        found["dc"]["v(pad)"],
        -found["dc"]["i(vpad)"],
        corner.temperature_c,
    )


class LoadedPad(NamedTuple):
    """A pad of one kind on the board, with the network behind it. Volts are against `vssd2`."""

    kind: PadKind
    protection: Protection

    def _currents_a(self, volts: float) -> tuple[float, ...]:
        inward, outward = PAD_MODELS[self.kind].currents_a(volts, self.protection.temperature_c)
        network = float(np.interp(volts, self.protection.volts, self.protection.amperes))
        return inward, -outward, network

    def leakage_a(self, volts: float) -> float:
        return sum(self._currents_a(volts))

    def noise_a2_per_hz(self, volts: float) -> float:
        """Shot noise, which currents in opposite directions do not cancel."""
        return 2 * _CHARGE * sum(map(abs, self._currents_a(volts)))

    @property
    def farads(self) -> float:
        return BOARD_STRAY_F + PAD_MODELS[self.kind].farads + self.protection.farads

    @property
    def siemens(self) -> float:
        """At 0 V."""
        return (self.leakage_a(_SLOPE_V) - self.leakage_a(-_SLOPE_V)) / (2 * _SLOPE_V)

    def _sweep(self) -> tuple[Curve, Curve]:
        volts = self.protection.volts
        return volts, np.array([self.leakage_a(each) for each in volts])

    @property
    def accepted_v(self) -> tuple[float, float]:
        volts, amperes = self._sweep()
        accepted = volts[np.abs(amperes) < MOST_LEAKAGE_A]
        return (float(accepted[0]), float(accepted[-1])) if accepted.size else (math.nan, math.nan)

    def offset_v(self, tissue_v: float, electrode_ohms: float) -> float:
        """What the leakage drops across an electrode's resistance."""
        volts, amperes = self._sweep()
        drops = amperes * electrode_ohms
        return float(np.interp(tissue_v, volts + drops, drops))
