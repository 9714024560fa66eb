"""The wiring round the sequencer, and the fields of TIMING that cannot change."""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from neuro130.digital.registers import CONTROL, TIMING
from neuro130.digital.second_order_timing import (
    BITS,
    RESET_TICKS,
    TICKS,
    WEIGHTS,
    SecondOrderTiming,
)
from neuro130.verification.benches.modules.controller import begin, check_conversion
from neuro130.verification.benches.modules.pins import Trace, clocks


@cocotb.test
async def the_first_channel_has_the_token_from_the_end_of_the_load(dut: Any) -> None:
    host = await begin(dut)
    tokens, loads = Trace(dut.token_out), Trace(dut.trunk_shift_load)
    assert dut.token_out.value == 1
    await host.write(CONTROL, run=1)
    await host.write(CONTROL, run=0)
    await host.next_header(BITS)
    assert tokens.edges(0, 0) == loads.edges(0) != []
    assert tokens.edges(0) == loads.edges(0, 0)


@cocotb.test
async def each_command_and_weight_reaches_the_trunk_in_its_tick(dut: Any) -> None:
    host = await begin(dut)
    rises: dict[str, list[float]] = {
        "sample_clk": [tick + 0.5 for tick in range(TICKS + 4)],
        "integrator_reset": [TICKS],
        "clear_n": [0.5, 2.5, TICKS + 2.5],
        "capture_clk": [TICKS + 0.5],
    }
    await check_conversion(host, SecondOrderTiming(prescale=7), rises)
    await FallingEdge(dut.trunk_integrator_reset)
    await clocks(0.25)
    for weight in WEIGHTS:
        await RisingEdge(dut.clk)
        assert dut.trunk_weight.value == weight
    await clocks(RESET_TICKS - 0.25)
    assert dut.trunk_integrator_reset.value == 1


@cocotb.test
async def only_the_averages_can_be_written(dut: Any) -> None:
    host = await begin(dut)
    assert (
        SecondOrderTiming(**TIMING.unpack(await host.read(TIMING.address))) == SecondOrderTiming()
    )
    for word in (0xFFFFFF, 0):
        await host.write(TIMING, **TIMING.unpack(word))
        stored = TIMING.unpack(await host.read(TIMING.address))
        assert stored == TIMING.unpack(word) | {"bits": BITS, "gain": 1}
