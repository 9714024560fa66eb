import random
from typing import Any

import cocotb

from neuro130.digital.second_order_timing import RESET_TICKS, TICKS, WEIGHTS
from neuro130.verification.benches.modules.pins import drive, read, reset

_MID_TICK = ("weight", "clear_n")


@cocotb.test
async def each_command_comes_on_its_edge_whenever_it_is_halted(dut: Any) -> None:
    await reset(dut, clk=0, halt=1)
    assert read(dut, "sample_clk", "integrator_reset", *_MID_TICK) == (0, 1, WEIGHTS[-1], 0)
    lengths = (2 * TICKS + 5, 1, 2, 3, 4, TICKS - 1, TICKS, TICKS + 1, random.randrange(TICKS), 9)
    for turn, length in enumerate(lengths):
        last = None  # the tick that is ending
        for tick in (*(k % TICKS for k in range(length)), *[None] * (1 + turn % 2)):
            await drive(dut, halt=int(tick is None))
            assert dut.starting.value == (last is None and tick is not None)
            assert dut.finishing.value == (last == TICKS - 1 and tick is not None)
            before, resetting = read(dut, *_MID_TICK), tick is None or tick < RESET_TICKS
            await drive(dut, clk=1)
            assert read(dut, "sample_clk", "integrator_reset", *_MID_TICK) == (
                0,
                resetting,
                *before,
            )
            await drive(dut, clk=0)
            assert read(dut, "sample_clk", "integrator_reset") == (tick is not None, resetting)
            assert dut.clear_n.value == (tick not in (None, 1))
            assert resetting or dut.weight.value == WEIGHTS[(tick or 0) - RESET_TICKS]
            last = tick
