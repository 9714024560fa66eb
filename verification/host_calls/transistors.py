"""An analog side of the extracted circuits, in ngspice, and of the converter's measured model."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from neuro130.digital.design import DigitalParameters
from neuro130.digital.frames import Numbers
from neuro130.digital.modes import Mode
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F
from neuro130.verification.access.bench import Script
from neuro130.verification.access.channel import Setup, run_script
from neuro130.verification.access.constants import TONE_HZ
from neuro130.verification.amplifiers.bench import Codes
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.converters.model import BehaviouralModel, Converters
from neuro130.verification.host_calls.analog_side import POINTS, AnalogSide, Controls, Floats

_FIELDS = ("tone_size", "tone_positive", "tone_negative")
_QUARTERS = (0, 1, 1, 0, 0, 1, 1)  # a rest, half a period to settle, and the one that is kept
_STEPS_A_PERIOD = 80
_FINE = 8  # samples that make one of POINTS


def _electrode(ohms: complex) -> str:
    """A resistor, in series with a capacitor if it has a reactance."""
    cards = [f"cstray in_p 0 {BOARD_STRAY_F:.6g}", "vin_n in_n 0 0"]
    if not ohms.imag:
        return "\n".join((*cards, f"rseries 0 in_p {ohms.real:.6g}"))
    farads = -1 / (2 * math.pi * TONE_HZ * ohms.imag)
    cards += [f"rseries 0 tip {ohms.real:.6g}", "rparallel tip in_p 100g"]
    return "\n".join((*cards, f"ctip tip in_p {farads:.6g}"))


@dataclass
class Transistors(AnalogSide):
    """Each channel has an electrode of its own. Each new setting of its pins costs a transient."""

    setup: Setup
    model: BehaviouralModel
    digital: DigitalParameters
    electrodes_ohms: tuple[complex, ...]
    noise_v: float  # the amplifier's, at its output. All of it is added to each conversion
    _periods: dict[tuple[object, ...], Floats] = field(default_factory=dict)
    _converters: dict[Timing, Converters] = field(default_factory=dict)
    _random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def _channel_v(self, controls: Controls, channel: int, period_s: float) -> Floats:
        bits = {n: getattr(controls, n) >> channel & 1 for n in ("impedance_test", "test_signal")}
        if not (period_s and controls.tone_size and any(bits.values())):
            return np.zeros(POINTS)
        setting = bits | {name: getattr(controls, name) for name in _FIELDS}
        codes = Codes(*(getattr(controls, name) for name in Codes._fields))
        # The test signal enters behind the input capacitor, so one electrode stands for all.
        ohms = self.electrodes_ohms[channel * bits["impedance_test"]]
        if (key := (*setting.values(), codes, period_s, ohms)) not in self._periods:
            script = Script([{**setting, "test_tone": level} for level in _QUARTERS], period_s / 4)
            setup = self.setup._replace(access=self.setup.access._replace(codes=codes))
            folder = Path(f"transient{len(self._periods)}")
            found = run_script(setup, script, _electrode(ohms), period_s / _STEPS_A_PERIOD, folder)
            at_s = script.end_s - period_s * (
                1 - (np.arange(_FINE * POINTS) + 0.5) / _FINE / POINTS
            )
            volts = np.interp(at_s, found["time"], differential_output(found))
            self._periods[key] = np.roll(volts.reshape(POINTS, _FINE).mean(axis=1), POINTS // 2)
        return self._periods[key]

    def period_v(self, controls: Controls, period_s: float, level: int) -> Floats:
        channels = range(len(self.electrodes_ohms))
        return np.column_stack([self._channel_v(controls, k, period_s) for k in channels])

    def convert(self, volts: Floats, timing: Timing) -> Numbers:
        count, _, channels = volts.shape
        if timing not in self._converters:
            rate = timing.rate(self.digital.clock)
            mode = Mode(highpass=1, lowpass=rate, bits=timing.bits, gain=timing.gain, rate=rate)
            self._converters[timing] = self.model.converters(mode, self.digital, channels)
        noisy_v = volts + self._random.normal(0, self.noise_v, (count, 1, channels))
        return self._converters[timing].convert(noisy_v).astype(np.int64)
