"""What sharing one reference electrode costs: mains rejection, and crosstalk.

The amplifier is any `LinearAmplifier`, of a schematic or as extracted.
"""

from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F, PAD_MODELS, PadKind
from neuro130.verification.amplifiers.bench import NOMINAL
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.amplifiers.input_paths import InputPath, LinearAmplifier
from neuro130.verification.amplifiers.response import Curve, decibels

MAINS_HZ = 50.0
MISMATCH = 1.15  # of a recording electrode's impedance, either way
WIRE = Electrode(0, 1e-3, 1e-3)
IDEAL = InputPath(WIRE, 0, 1e-15, 1e-3, 0)
# Behind a pad of the default wrapper: the protection and the wire.
_PROTECTION_F, _SERIES_OHMS, _WIRE_F = 0.15e-12, 350.0, 0.6e-12
_SLOPE_V = 1e-4


class Montage(NamedTuple):
    """The electrodes on the animal."""

    electrode: Electrode
    reference_area: float  # in recording electrodes
    ground_ohms: float


class Pads(NamedTuple):
    """The paths from the pads inward, each with WIRE for its electrode."""

    channel: InputPath
    reference: InputPath  # its `copies` is the number of channels
    ground: InputPath


def typical_pads(channels: int, kind: PadKind = "gpio") -> Pads:
    """For a chip that is in no wrapper yet."""
    pad = PAD_MODELS[kind]
    inward, outward = pad.currents_a(_SLOPE_V, NOMINAL.temperature_c)
    siemens = max((inward - outward) / _SLOPE_V, IDEAL.pad_siemens)
    farads = BOARD_STRAY_F + pad.farads + _PROTECTION_F
    path = InputPath(WIRE, farads, siemens, _SERIES_OHMS, _WIRE_F)
    return Pads(path, path._replace(copies=channels), path)


def scaled(electrode: Electrode, area: float) -> Electrode:
    farads, parallel, series = electrode
    return Electrode(farads * area, parallel / area, series / area)


def paths(pads: Pads, montage: Montage, area: float = 1) -> tuple[InputPath, InputPath]:
    """Of a channel whose electrode has that share of its nominal area, and of the reference."""
    return (
        pads.channel._replace(electrode=scaled(montage.electrode, area)),
        pads.reference._replace(electrode=scaled(montage.electrode, montage.reference_area)),
    )


def common_gains(amplifier: LinearAmplifier, pads: Pads, montage: Montage, hz: Curve) -> Curve:
    """The output for a volt on the whole body, and for one at a channel's electrode.

    At each frequency they are of the worse of a smaller electrode and a larger one.
    """
    areas = MISMATCH, 1 / MISMATCH
    plus, minus = np.stack([amplifier.gains(*paths(pads, montage, a), hz) for a in areas], axis=1)
    worse = np.abs((plus + minus) / plus).argmax(axis=0), np.arange(len(hz))
    return np.abs([(plus + minus)[worse], plus[worse]])


def ground_gains(amplifier: LinearAmplifier, pads: Pads, montage: Montage, hz: Curve) -> Curve:
    """The output for a volt on the amplifier's own ground, against the body and the pads."""
    gains = []
    for area in (MISMATCH, 1 / MISMATCH):
        own, shared = paths(pads, montage, area)
        # The wires' shield is on the chip's ground, so their capacitance moves with it.
        outside = [path._replace(wire_farads=0).source(hz)[0] for path in (own, shared)]
        gains.append(np.divide(amplifier.gains(own, shared, hz), outside).sum(axis=0))
    return np.asarray(np.abs(gains).max(axis=0))


def mains_rejection_db(
    amplifier: LinearAmplifier, pads: Pads, montage: Montage, hz: float = MAINS_HZ
) -> float:
    common, own = common_gains(amplifier, pads, montage, np.array([hz]))[:, 0]
    return float(decibels(own / common))


def crosstalk(amplifier: LinearAmplifier, pads: Pads, montage: Montage, hz: Curve) -> Curve:
    """The share of one channel's signal that each of the others shows.

    That signal is one that all channels have, plus a rest that sums to zero over them. The first
    loads the reference with every amplifier, and the second does not move it.
    """
    own, shared = paths(pads, montage)
    together, alone = (amplifier.gains(own, each, hz)[0] for each in (shared, IDEAL))
    passed = (together - alone) / shared.copies
    return np.asarray(np.abs(passed / (alone + passed)))
