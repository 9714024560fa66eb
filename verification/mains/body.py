"""An animal near the mains, with its ground electrode driven or tied to the chip's ground."""

import math
from dataclasses import dataclass

import numpy as np

from neuro130.verification.amplifiers.input_paths import LinearAmplifier, TwoPort
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.mains.driver import Driver
from neuro130.verification.mains.reference import (
    IDEAL,
    MAINS_HZ,
    Montage,
    Pads,
    mains_rejection_db,
    paths,
)

MAINS_A = 230 * math.sqrt(2) * 2 * math.pi * MAINS_HZ * 2e-12  # the peak, through 2 pF
BODY_F = 200e-12  # to the chip's ground
# The ground electrode's surface, in series with its resistance.
_SURFACE_F, _SURFACE_OHMS = 1e-6, 1e6
_PROBE_OHMS = 1e5
_PROBED_HZ = np.geomspace(10, 2e3, 6)


def two_port(amplifier: LinearAmplifier) -> TwoPort:
    """Of a clocked amplifier, what its gains say of the current that it draws from a resistance."""
    if isinstance(amplifier, TwoPort):
        return amplifier
    hz, probe = _PROBED_HZ, IDEAL._replace(series_ohms=_PROBE_OHMS)
    outputs = np.array(amplifier.gains(IDEAL, IDEAL, hz))
    loaded = (
        np.array(amplifier.gains(probe, IDEAL, hz)),
        np.array(amplifier.gains(IDEAL, probe, hz)),
    )
    siemens = np.array([(outputs - g) / (g[side] * _PROBE_OHMS) for side, g in enumerate(loaded)])
    return TwoPort(hz, np.moveaxis(siemens / (2j * np.pi * hz), -1, 0), outputs.T)


@dataclass(frozen=True)
class Body:
    inputs: TwoPort
    pads: Pads
    montage: Montage
    farads: float = BODY_F

    def _input_farads(self, hz: Curve) -> Curve:
        known, entries = np.log(self.inputs.frequency_hz), self.inputs.farads.reshape(-1, 4).T
        return np.transpose([np.interp(np.log(hz), known, e) for e in entries]).reshape(-1, 2, 2)

    def _electrodes(self, hz: Curve, sense_siemens: Curve | float) -> tuple[Curve, Curve]:
        """For a volt on the body: the reference's voltage in the core, and the body's current."""
        both, jw = paths(self.pads, self.montage), 2j * np.pi * hz
        open_gains, ohms = np.stack([path.source(hz) for path in both], axis=-1)
        siemens = jw[:, None, None] * self._input_farads(hz)
        siemens[:, 1, 1] += sense_siemens / both[1].copies
        volts = np.linalg.solve(np.eye(2) + ohms[:, :, None] * siemens, open_gains[:, :, None])
        amperes = both[1].copies * (siemens @ volts).sum(axis=(1, 2)) + jw * self.farads
        for side, (path, count) in enumerate(zip(both, (both[1].copies, 1), strict=True)):
            stray = path.pad_siemens + jw * (path.pad_farads + path.wire_farads)
            amperes += count * stray * volts[:, side, 0]
        return volts[:, 1, 0], amperes

    def _ground_ohms(self, hz: Curve) -> Curve:
        surface = 1 / (1 / _SURFACE_OHMS + 2j * np.pi * hz * _SURFACE_F)
        return np.asarray(self.montage.ground_ohms + surface)

    def _open_loop(self, driver: Driver) -> tuple[Curve, Curve, Curve]:
        """The loop's gain; the body's volts for an ampere from the output, and for one into it."""
        hz, pad, y = driver.frequency_hz, self.pads.ground, driver.siemens
        sensed, load = self._electrodes(hz, y[:, 0, 0])
        inner = y[:, 1, 1] + 2j * np.pi * hz * pad.wire_farads
        kept = 1 / (1 + inner * pad.series_ohms)
        source = inner * kept + pad.pad_siemens + 2j * np.pi * hz * pad.pad_farads
        ground = self._ground_ohms(hz)
        from_output = kept / (source * (1 + ground * load) + load)
        return (
            y[:, 1, 0] * sensed * from_output,
            from_output,
            1 / (load + 1 / (ground + 1 / source)),
        )

    def phase_margin(self, driver: Driver) -> float:
        """The least, wherever the loop's gain passes 1. NaN if it never does, or ends above it."""
        loop = self._open_loop(driver)[0]
        level, degrees = np.log(np.abs(loop)), np.degrees(np.unwrap(np.angle(loop)))
        before = np.flatnonzero(level[:-1] * level[1:] <= 0)
        if not before.size or level[-1] > 0:
            return math.nan
        share = level[before] / (level[before] - level[before + 1])
        return 180 - float(np.abs(degrees[before] + share * np.diff(degrees)[before]).max())

    def ohms(self, driver: Driver | None) -> float:
        """From the body to the chip's ground at the mains' frequency. None is a plain ground."""
        if driver is None:
            hz = np.array([MAINS_HZ])
            return float(np.abs(1 / (self._electrodes(hz, 0)[1] + 1 / self._ground_ohms(hz)))[0])
        loop, _, into_body = self._open_loop(driver)
        logs = np.log(driver.frequency_hz), np.log(np.abs(into_body / (1 + loop)))
        return math.exp(np.interp(math.log(MAINS_HZ), *logs))

    def noise_v(self, driver: Driver) -> Curve:
        """The driver's, on the body, per √Hz at its frequencies."""
        loop, from_output, _ = self._open_loop(driver)
        return np.asarray(driver.noise_a * np.abs(from_output / (1 + loop)))

    def hum_per_ohm_v(self, amplifier: LinearAmplifier) -> float:
        """The peak at a channel's electrode, for each of `ohms`."""
        return float(MAINS_A / 10 ** (mains_rejection_db(amplifier, self.pads, self.montage) / 20))


def hum_v(
    amplifier: LinearAmplifier, pads: Pads, montage: Montage, driver: Driver | None = None
) -> float:
    """The peak, referred to a channel's electrode. Without a driver the ground is a plain one."""
    body = Body(two_port(amplifier), pads, montage)
    return body.hum_per_ohm_v(amplifier) * body.ohms(driver)
