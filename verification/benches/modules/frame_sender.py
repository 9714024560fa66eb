import random
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from neuro130.digital.conversion import Timing, frame_length
from neuro130.digital.frames import crc, frame_bits, header_columns, to_bits, to_numbers
from neuro130.digital.registers import CHAIN, CRC_LENGTH, HEADER, HEADER_LENGTH, MIN_SPACING
from neuro130.verification.benches.buses import start_clock
from neuro130.verification.benches.modules.pins import (
    CLOCK_HZ,
    PARAMETERS,
    Trace,
    clocks,
    drive,
    read,
    reset,
)

_IDLE = dict.fromkeys(("serial_clk", "serial_in", "request", "data_in", "header"), 0)


def _frame(bits: int) -> list[int]:
    codes = [[random.getrandbits(bits) for _ in range(PARAMETERS.channels)]]
    frame: list[int] = frame_bits(codes, Timing(bits, 1234, 56), random.getrandbits(24))[0].tolist()
    return frame


def _frame_behind(header: list[int]) -> list[int]:
    """The sender takes any header, and reads only the resolution in it."""
    bits = int(to_numbers(np.array(header[header_columns(HEADER["bits"])], np.uint8))) + 1
    body = header + random.choices((0, 1), k=bits * PARAMETERS.channels)
    check: list[int] = to_bits(crc(np.array([body], np.uint8)), CRC_LENGTH)[0].tolist()
    return body + check


async def _send(
    dut: Any, frames: list[list[int]], upstream: list[int], spacing: int, follower: int
) -> list[int]:
    """Stand in for the core and the channels, with each frame ready as early as can be."""
    await reset(dut, spacing=spacing - MIN_SPACING, follower=follower, **_IDLE)
    waiting, request, shifts = list(frames), 0, 0
    sent: list[int] = []
    loads: list[int] = []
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
        assert read(dut, "serial_out") == (sent[-1],), "data must leave on the falling edge"
        if dut.shift_clk.value:
            shifts += 1
            if dut.shift_load.value:
                loads.append(len(sent))
            chain = held if dut.shift_load.value else chain[1:]
        await drive(dut, serial_clk=0, data_in=chain[0] if chain else 1)
        assert dut.shift_clk.value == 0
    # One clock to load and one for each bit: any more would waste power in every channel.
    assert shifts == sum(1 + len(frame) - HEADER_LENGTH - CRC_LENGTH for frame in frames)
    # The channels load in mid-header, far from both the request and the acknowledge.
    half = HEADER_LENGTH // 2
    assert [sent[at - half + 1 :][: len(f)] for at, f in zip(loads, frames, strict=True)] == frames
    return sent


@cocotb.test
@cocotb.parametrize(spacing=[MIN_SPACING, 21])
async def a_leader_leaves_its_spacing_and_ignores_its_input(dut: Any, spacing: int) -> None:
    frames = [_frame(bits) for bits in (1, PARAMETERS.max_bits, 2)]
    frames += [_frame_behind([int(spacing == MIN_SPACING)] * HEADER_LENGTH), _frame(1)]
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


@cocotb.test
@cocotb.parametrize(spacing=[MIN_SPACING, 0x1237, CHAIN["spacing"].most - 1], follower=[0, 1])
async def each_bit_of_the_spacing_counts(dut: Any, spacing: int, follower: int) -> None:
    """The header is a single one and then zeros, and a leader has its next frame at once."""
    await reset(dut, spacing=spacing - MIN_SPACING, follower=follower, **_IDLE)
    start_clock(dut.serial_clk, CLOCK_HZ)
    origin, out, taken = get_sim_time(), Trace(dut.serial_out), Trace(dut.acknowledge)
    dut.header.value, dut.request.value = 1 << HEADER_LENGTH - 1, 1
    await clocks(3)
    dut.serial_in.value = 1
    await clocks(1)
    dut.serial_in.value = 0
    if not follower:
        await clocks(HEADER_LENGTH)
        dut.request.value = 0
    distance = spacing + (0 if follower else frame_length(PARAMETERS.channels, 1))
    await clocks(distance + HEADER_LENGTH)
    assert out.edges(origin)[:1] == [4] and 4 + distance in out.edges(origin)
    assert taken.edges(origin, follower) == [distance + HEADER_LENGTH + 2.5]
