"""The wiring round the sequencer."""

from typing import Any

import cocotb

from neuro130.digital.conversion import Timing
from neuro130.digital.registers import CONTROL, TIMING
from neuro130.verification.benches.modules.controller import begin, check_conversion
from neuro130.verification.benches.modules.pins import PARAMETERS, read


@cocotb.test
async def the_offset_loop_and_the_resolution_reach_the_trunk(dut: Any) -> None:
    host = await begin(dut)
    for loop, freeze in ((0, 1), (1, 0), (1, 1)):
        await host.write(CONTROL, offset_loop=loop, offset_freeze=freeze)
        assert read(dut, "trunk_offset_clear", "trunk_offset_track") == (not loop, loop > freeze)
    for bits in (1, 7, 16):
        await host.write(TIMING, bits=bits)
        assert dut.trunk_count_top.value == min(bits, PARAMETERS.max_bits) - 1


@cocotb.test
async def a_conversion_and_its_frame_reach_the_trunk(dut: Any) -> None:
    rises: dict[str, list[float]] = {
        "sample": [159.5, 239.5, 319.5],
        "step_clk": [1, 40, 80, 120, 160, 200, 240, 280, 320, 321],
        "tally": [159.5, 239.5, 319.5],
        "boundary": [319.5],
        "integrator_reset": [320],
        "capture_clk": [320.5],
    }
    await check_conversion(await begin(dut), Timing(2, 2, 40), rises)
