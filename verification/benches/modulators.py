"""A cocotb model of every channel's first-order modulator: an ideal integrator and a comparator.

It knows nothing of bits, gain or prescale. It integrates its inputs and the reference for as
long as the logic's pulses last, so a wrong waveform gives a wrong code.
"""

from typing import Any

import numpy as np
from cocotb.simtime import get_sim_time

from neuro130.digital.timing import Timing
from neuro130.verification.benches.buses import steps
from neuro130.verification.benches.stand_ins import Conversion as Conversion
from neuro130.verification.benches.stand_ins import Flags, Levels, StandIns

_LOW = ("sample", "reference_up", "reference_down", "pump_up", "pump_down", "offset_clear")


class Modulators(StandIns):
    """A pump pulse moves a channel's offset `correction` by `pump_rate` full scales a second."""

    def __init__(self, pins: Any, pump_rate: float = 0.0) -> None:
        super().__init__(pins, dict.fromkeys(_LOW, 0) | {"integrator_reset": 1})
        self._pump_rate = pump_rate / steps(1)
        self._time = self._begun = int(get_sim_time())
        self._sum = self._area = self.correction = np.zeros(self._channels)
        self._decisions = self._ones = np.zeros(self._channels, np.int64)

    def check(self, conversion: Conversion, timing: Timing, enabled: Flags) -> None:
        assert conversion.decisions.tolist() == (enabled * timing.top_code).tolist()
        codes = conversion.codes
        ideal = timing.top_code * (1 + np.clip(timing.gain * conversion.mean_input, -1, 1)) / 2
        assert np.all(np.abs(codes - ideal)[enabled] <= 1), f"{codes} should be near {ideal}"

    def _set_inputs(self, values: Levels) -> None:
        self._integrate()
        self._inputs = values

    def _integrate(self) -> None:
        now, high = int(get_sim_time()), self._high
        elapsed, self._time = now - self._time, now
        if elapsed:
            signal = (self._inputs + self.correction) * elapsed
            reference = (high["reference_up"] - high["reference_down"]) * elapsed
            converting = 1 - high["integrator_reset"]
            self._area = (self._area + signal) * converting
            self._sum = (self._sum + signal + reference) * converting
            pumped = (high["pump_up"] - high["pump_down"]) * (elapsed * self._pump_rate)
            self.correction = (self.correction + pumped) * (1 - high["offset_clear"])

    def _change(self, name: str, high: Flags) -> None:
        self._integrate()
        before = self._high[name]
        if name == "sample" and (rising := high > before).any():
            self._show(np.where(rising, self._sum > 0, self._decided))
            self._decisions = self._decisions + rising
            self._ones = self._ones + (rising & self._decided)
        elif name == "integrator_reset" and high[0] < before[0]:
            self._begun = self._time
            self._decisions = self._ones = np.zeros(self._channels, np.int64)
        elif name == "integrator_reset" and high[0] > before[0]:
            self._end(self._decisions, self._ones, self._area / max(self._time - self._begun, 1))
