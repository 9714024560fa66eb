"""What the modules' benches share."""

from typing import Any

from cocotb.triggers import Timer

from neuro130.verification.benches.settings import Settings

PARAMETERS = Settings.load().parameters
QUARTER_NS = 25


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


async def reset(dut: Any, pin: str = "reset_n", /, **values: int) -> None:
    await drive(dut, **{pin: 0}, **values)
    await drive(dut, **{pin: 1})
