"""A cocotb model of every channel's modulator: an ideal integrator and a comparator.

It knows nothing of bits, gain or prescale. It integrates its inputs and the reference for as
long as the logic's pulses last, so a wrong waveform gives a wrong code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer
from numpy.typing import ArrayLike, NDArray

from neuro130.verification.benches.buses import steps

Levels = NDArray[np.float64]


@dataclass(frozen=True)
class Conversion:
    """From a fall of `integrator_reset` to its next rise. Arrays have one value a channel."""

    end: int  # in the simulator's steps
    decisions: NDArray[np.int64]
    ones: NDArray[np.int64]
    mean_input: Levels


class Modulators:
    """`inputs` are fractions of the full scale at gain 1, from -1 to 1. Set them at any time.

    A pump pulse moves a channel's offset `correction` by `pump_rate` full scales a second.
    """

    def __init__(self, pins: Any, pump_rate: float = 0.0) -> None:
        self._pins, self._channels = pins, len(pins.decision)
        self._pump_rate = pump_rate / steps(1)
        self._time = self._begun = int(get_sim_time())
        zeros = np.zeros(self._channels)
        self._inputs = self._sum = self._area = self.correction = zeros
        self._high = dict.fromkeys(
            ("sample", "reference_up", "reference_down", "pump_up", "pump_down", "offset_clear"),
            zeros,
        ) | {"integrator_reset": zeros + 1}
        self._decisions = self._ones = zeros.astype(np.int64)
        # A comparator that has not yet decided may show anything. Ones do the most harm.
        self._decided = self._ones + 1
        self.conversions: list[Conversion] = []
        """Every conversion so far, whole or abandoned."""
        self.after_conversion: Callable[[], object] = lambda: None
        """Called as each one ends, when it may set the next inputs."""
        pins.decision.value = (1 << self._channels) - 1
        for name in self._high:
            cocotb.start_soon(self._follow(name))

    @property
    def inputs(self) -> Levels:
        return self._inputs

    @inputs.setter
    def inputs(self, values: ArrayLike) -> None:
        self._integrate()
        self._inputs = np.zeros(self._channels) + np.asarray(values, float)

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

    async def _follow(self, name: str) -> None:
        signal = getattr(self._pins, name)
        while True:
            await Timer(1)  # until every channel's bit has changed
            self._integrate()
            digits = np.frombuffer(str(signal.value).encode(), np.uint8)[::-1]
            high = digits == ord("1")
            if not np.all(high | (digits == ord("0"))):
                assert not self._time or str(self._pins.reset_n.value) != "1", f"{name} is X or Z"
            else:
                self._change(name, high)
            await signal.value_change

    def _change(self, name: str, high: NDArray[np.bool_]) -> None:
        before, self._high[name] = self._high[name], high.astype(float)
        if name == "sample" and (rising := high > before).any():
            self._decided = np.where(rising, self._sum > 0, self._decided)
            self._decisions = self._decisions + rising
            self._ones = self._ones + rising * self._decided
            packed = np.packbits(self._decided, bitorder="little")
            self._pins.decision.value = int.from_bytes(packed, "little")
        elif name == "integrator_reset" and high[0] < before[0]:
            self._begun = self._time
            self._decisions = self._ones = np.zeros(self._channels, np.int64)
        elif name == "integrator_reset" and high[0] > before[0]:
            mean = self._area / max(self._time - self._begun, 1)
            self.conversions.append(Conversion(self._time, self._decisions, self._ones, mean))
            self.after_conversion()
