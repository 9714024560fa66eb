"""What the modules' benches share."""

import random
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from neuro130.verification.benches.buses import steps
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.settings import Settings

SETTINGS = Settings.load()
PARAMETERS = SETTINGS.parameters
BENCHES = benches_of(PARAMETERS.converter)
QUARTER_NS = 25
CLOCK_HZ = 1e9 / (4 * QUARTER_NS)
PERIOD = steps(1 / CLOCK_HZ)


async def drive(dut: Any, **values: int) -> None:
    """Set pins, and wait a quarter of a clock."""
    for name, value in values.items():
        getattr(dut, name).value = value
    await Timer(QUARTER_NS, "ns")


def read(dut: Any, *names: str) -> tuple[int, ...]:
    return tuple(int(getattr(dut, name).value) for name in names)


async def pulse(dut: Any, clock: str, **values: int) -> None:
    """Set pins, then raise and lower a clock."""
    await drive(dut, **values)
    await drive(dut, **{clock: 1})
    await drive(dut, **{clock: 0})


async def strobe(dut: Any, clock: str, **values: int) -> None:
    """The same, but the pins are wrong as the clock falls, so only its rising edge will do."""
    await drive(dut, **values)
    await drive(dut, **{clock: 1})
    await drive(dut, **{name: value ^ 1 for name, value in values.items()})
    await drive(dut, **{clock: 0})
    await drive(dut, **values)


async def reset(dut: Any, pin: str = "reset_n", /, **values: int) -> None:
    await drive(dut, **{pin: 0}, **values)
    await drive(dut, **{pin: 1})


async def clocks(count: float) -> None:
    await Timer(round(count * PERIOD))


class Trace:
    """A signal's changes from now on. Long cases use it, so that Python sleeps between them."""

    def __init__(self, signal: Any) -> None:
        self._changes: list[tuple[int, int]] = []
        self.stop = cocotb.start_soon(self._follow(signal)).cancel

    async def _follow(self, signal: Any) -> None:
        while True:
            await signal.value_change
            self._changes.append((int(get_sim_time()), int(signal.value)))

    def edges(self, origin: float, level: int = 1, period: int = PERIOD) -> list[float]:
        """When it went to `level`: in clocks from `origin` on, to the nearest half."""
        times = (round(2 * (at - origin) / period) / 2 for at, to in self._changes if to == level)
        return [time for time in times if time >= 0]


def stressing_word(width: int) -> int:
    """At random, but often all zeros or all ones, which show any bit that leaks into another."""
    return random.choice((0, (1 << width) - 1, random.getrandbits(width)))
