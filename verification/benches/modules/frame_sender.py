import random
from typing import Any

import cocotb

from neuro130.digital.conversion import Timing
from neuro130.digital.frames import frame_bits
from neuro130.digital.registers import CRC_LENGTH, HEADER_LENGTH, MIN_SPACING
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, reset


def _frame(bits: int) -> list[int]:
    codes = [[random.getrandbits(bits) for _ in range(PARAMETERS.channels)]]
    frame: list[int] = frame_bits(codes, Timing(bits, 1234, 56), random.getrandbits(24))[0].tolist()
    return frame


async def _send(
    dut: Any, frames: list[list[int]], upstream: list[int], spacing: int, follower: int
) -> list[int]:
    """Stand in for the core and the channels, with each frame ready as early as can be."""
    idle = dict.fromkeys(("serial_clk", "serial_in", "request", "data_in", "header"), 0)
    await reset(dut, spacing=spacing - MIN_SPACING, follower=follower, **idle)
    waiting, request = list(frames), 0
    sent: list[int] = []
    held: list[int] = []
    chain: list[int] = []
    for arriving in upstream:
        if dut.acknowledge.value == request:
            dut.header.value = random.getrandbits(HEADER_LENGTH)
            held = []
            if waiting:
                frame, request = waiting.pop(0), 1 - request
                dut.header.value = int("".join(map(str, frame[:HEADER_LENGTH])), 2)
                held = frame[HEADER_LENGTH:-CRC_LENGTH]
        await drive(dut, request=request, serial_in=arriving)
        sent += read(dut, "serial_out")
        await drive(dut, serial_clk=1)
        if dut.shift_clk.value:
            chain = held if dut.shift_load.value else chain[1:]
        await drive(dut, serial_clk=0, data_in=chain[0] if chain else 1)
    return sent


@cocotb.test
@cocotb.parametrize(spacing=[MIN_SPACING, 21])
async def a_leader_leaves_its_spacing_and_ignores_its_input(dut: Any, spacing: int) -> None:
    frames = [_frame(bits) for bits in (1, PARAMETERS.max_bits, 2)]
    expected = [0] * 4 + [bit for frame in frames for bit in frame + [0] * spacing]
    noise = random.choices((0, 1), k=len(expected))
    assert await _send(dut, frames, noise, spacing, follower=0) == expected


@cocotb.test
async def a_follower_adds_its_frame_behind_those_it_passes_on(dut: Any) -> None:
    """It has nothing to add the second time, and must then be ready for the third."""
    own, passed = _frame(3), [_frame(2) for _ in range(3)]
    room = [0] * (len(own) + MIN_SPACING)
    upstream = [0] * 4 + [bit for frame in passed for bit in frame + room]
    expected = [0] * 5 + passed[0] + own + [0] * MIN_SPACING + passed[1] + room + passed[2] + room
    assert await _send(dut, [own], upstream, len(passed[0]), follower=1) == expected[:-1]
