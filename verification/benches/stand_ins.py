"""What the cocotb models of every kind of modulator share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.timing import Timing

Levels = NDArray[np.float64]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Conversion:
    """From a fall of `integrator_reset` to its next rise. Arrays have one value a channel."""

    end: int  # in the simulator's steps
    decisions: Counts  # how many there were
    codes: Counts  # what the decimator must make of them
    mean_input: Levels


class StandIns(ABC):
    """`inputs` are fractions of the full scale at gain 1, from -1 to 1. Set them at any time."""

    def __init__(self, pins: Any, at_rest: Mapping[str, int]) -> None:
        """`at_rest` gives each control to follow, with its level in a reset."""
        self._pins, self._channels = pins, len(pins.decision)
        self._inputs = np.zeros(self._channels)
        self._high = {name: self._inputs + level for name, level in at_rest.items()}
        self.conversions: list[Conversion] = []
        """Every conversion so far, whole or abandoned."""
        self.after_conversion: Callable[[], object] = lambda: None
        """Called as each one ends, when it may set the next inputs."""
        # A comparator that has not yet decided may show anything. Ones do the most harm.
        self._show(np.ones(self._channels, bool))
        for name in at_rest:
            cocotb.start_soon(self._follow(name))

    @property
    def inputs(self) -> Levels:
        return self._inputs

    @inputs.setter
    def inputs(self, values: ArrayLike) -> None:
        self._set_inputs(np.zeros(self._channels) + np.asarray(values, float))

    @abstractmethod
    def check(self, conversion: Conversion, timing: Timing, enabled: Flags) -> None:
        """Assert that it had all its decisions, and that its codes are those of its inputs."""

    @abstractmethod
    def _set_inputs(self, values: Levels) -> None: ...

    @abstractmethod
    def _change(self, name: str, high: Flags) -> None:
        """A control has changed in some channel. `_high` still has its former levels."""

    def _show(self, decided: Flags) -> None:
        self._decided = decided
        packed = np.packbits(decided, bitorder="little")
        self._pins.decision.value = int.from_bytes(packed, "little")

    def _end(self, decisions: Counts, codes: Counts, mean_input: Levels) -> None:
        self.conversions.append(Conversion(int(get_sim_time()), decisions, codes, mean_input))
        self.after_conversion()

    async def _follow(self, name: str) -> None:
        signal = getattr(self._pins, name)
        while True:
            await Timer(1)  # until every channel's bit has changed
            digits = np.frombuffer(str(signal.value).encode(), np.uint8)[::-1]
            high = digits == ord("1")
            if not np.all(high | (digits == ord("0"))):
                assert str(self._pins.reset_n.value) != "1", f"{name} is X or Z"
            else:
                self._change(name, high)
                self._high[name] = high.astype(float)
            await signal.value_change
