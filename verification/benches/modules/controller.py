"""The wiring between the controller's parts: each bit of each field reaches the part it is for."""

import itertools
import random
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge

from neuro130.digital.conversion import Timing, frame_length
from neuro130.digital.decoder import Decoder, Samples
from neuro130.digital.design import CLOCKS_PER_SPI_BIT
from neuro130.digital.driver import write_command
from neuro130.digital.frames import frame_bits
from neuro130.digital.registers import (
    CHAIN,
    CONTROL,
    HEADER,
    HEADER_LENGTH,
    ID,
    MIN_SPACING,
    PULSE,
    SIZE,
    TEST_FRAMES,
    TEST_TONE,
    TIMING,
    WRITE_FLAG,
    Register,
)
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up, start_clock
from neuro130.verification.benches.modules.pins import (
    BENCHES,
    CLOCK_HZ,
    PARAMETERS,
    PERIOD,
    SETTINGS,
    Trace,
    clocks,
    drive,
    read,
)

MAP = PARAMETERS.register_map
_SHORT = BENCHES.timing(1, 32)


class Host:
    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.spi = SpiMaster(dut, CLOCK_HZ / CLOCKS_PER_SPI_BIT)
        self.reader = FrameReader(dut, CLOCK_HZ)
        dut.data_in.value = dut.enables_in.value = 0

    async def write(self, register: Register, **fields: int) -> float:
        """Returns when it acts: on the third rising edge after `spi_select_n` rises."""
        await RisingEdge(self.dut.clk)
        await clocks(0.25)
        await self.spi.transfer(write_command(register, **fields))
        return get_sim_time() - (CLOCKS_PER_SPI_BIT - 2.75) * PERIOD

    async def read(self, address: int) -> int:
        return int.from_bytes(await self.spi.transfer(bytes([address, 0, 0, 0])))

    async def hold_frame(self, timing: Timing, **control: int) -> None:
        """Run until the first conversion has ended, which must be on its clock, and stop."""
        ready = Trace(self.dut.frame_ready)
        await self.write(TIMING, **asdict(timing))
        started = await self.write(CONTROL, run=1, **control)
        await clocks(timing.clocks)
        assert ready.edges(started) == [timing.clocks + 2], timing
        await self.write(CONTROL, run=0)

    async def next_header(self, bits: int) -> dict[str, int]:
        (samples,) = await self.reader.read(frame_length(PARAMETERS.channels, bits) + 8)
        assert isinstance(samples, Samples), samples
        header = {name: int(values[0]) for name, values in samples.header.items()}
        codes = [[int(self.dut.data_in.value) * samples.timing.top_code] * PARAMETERS.channels]
        assert frame_bits(codes, samples.timing, **header).tobytes() in self.reader.bits
        return header


async def begin(dut: Any) -> Host:
    host = Host(dut)
    await power_up(dut, CLOCK_HZ)
    return host


@cocotb.test
async def registers_reach_the_trunk(dut: Any) -> None:
    host = await begin(dut)
    size = {"channels": PARAMETERS.channels, "max_bits": PARAMETERS.max_bits}
    assert (await host.read(ID.address), await host.read(SIZE.address)) == (
        ID.pack(),
        SIZE.pack(size),
    )
    for level in (1, 0):
        await host.write(CONTROL, amplifier_reset=level)
        assert dut.amplifier_reset.value == level
    await drive(dut, reset_n=0)
    assert read(dut, "trunk_reset_n", "amplifier_reset", "data_out") == (0, 1, 0)
    await RisingEdge(dut.clk)
    origin, awake = get_sim_time(), Trace(dut.trunk_reset_n)
    await clocks(0.25)
    await drive(dut, reset_n=1)
    await clocks(3)
    assert awake.edges(origin) == [2]


async def check_conversion(
    host: Host, timing: Timing, rises: Mapping[str, Sequence[float]]
) -> None:
    """A new timing starts it again, and the amplifier's clock with it. `rises` are by bus."""
    dut = host.dut
    traces = {name: Trace(getattr(dut, f"trunk_{name}")) for name in rises}
    pulses = Trace(dut.amplifier_clock)
    await host.write(TIMING, gain=TIMING["gain"].most)
    await host.write(PULSE, period=PULSE["period"].most, width=1)
    await host.write(CONTROL, run=1)
    origin = await host.write(TIMING, **asdict(timing)) + PERIOD
    converting = cocotb.start_soon(clocks(timing.clocks))
    if dut.frame_ready.value:  # a conversion that is shorter than a write has ended in it
        length = frame_length(PARAMETERS.channels, timing.bits) + 8
        await FrameReader(dut, CLOCK_HZ * (1 + 2 * length // timing.clocks)).read(length)
    await converting
    assert {name: [t for t in each.edges(origin) if t] for name, each in traces.items()} == rises
    assert pulses.edges(origin) == [0]

    await RisingEdge(dut.clk)
    shifts, loads = Trace(dut.trunk_shift_clk), Trace(dut.trunk_shift_load)
    assert (await host.next_header(timing.bits))["amplifier_pulse"] == 1
    assert len(shifts.edges(origin)) == 1 + PARAMETERS.channels * timing.bits
    (begun, *_), (ended, *_) = loads.edges(origin), loads.edges(origin, 0)
    assert ended - begun == HEADER_LENGTH
    assert shifts.edges(origin)[0] == begun + HEADER_LENGTH / 2 - 0.5


@cocotb.test
async def the_control_chain_reaches_the_trunk(dut: Any) -> None:
    host, steps = await begin(dut), []

    async def channels() -> None:
        while True:
            await RisingEdge(dut.trunk_enable_clk)
            steps.append(read(dut, "trunk_enable_load", "trunk_enable_store", "enables_out"))
            assert len(MAP.channel_bits) == 1 or dut.trunk_enable_select.value == 1 << index

    cocotb.start_soon(channels())
    padding = [0] * (-PARAMETERS.channels % 8)
    for index, level in itertools.product(range(len(MAP.channel_bits)), (0, 1)):
        command = [1, *map(int, f"{MAP.channel_bits[index].address:07b}")]
        dut.enables_in.value = 1 - level
        answer = await host.spi.transfer_bits(
            command + [level] * (PARAMETERS.channels + len(padding))
        )
        assert answer == [0] * 8 + [1 - level] * PARAMETERS.channels + padding
        assert steps == [(1, 0, command[-1]), *[(0, 0, level)] * PARAMETERS.channels, (0, 1, level)]
        steps.clear()


@cocotb.test
async def each_bit_of_each_register_is_written_and_read(dut: Any) -> None:
    host = await begin(dut)
    for register in (r for r in MAP.registers if r.writable and r.address != TIMING.address):
        for word in (0xFFFFFF, 0, random.getrandbits(24)):
            fields = register.unpack(word)
            await host.write(register, **fields)
            assert await host.read(register.address) == word & register.mask
            for name in fields.keys() & {field.name for field in MAP.analog_fields}:
                assert getattr(dut, name).value == fields[name] - register[name].least
    await host.write(PULSE, width=1)
    taken = {control.address for control in MAP.controls}
    for address in sorted({PULSE.address | 1 << k for k in range(3, 7)} - taken):
        await host.spi.transfer(bytes([WRITE_FLAG | address, 0xFF, 0xFF, 0xFF]))
        assert (await host.read(address), await host.read(PULSE.address)) == (0, 1)


@cocotb.test
async def the_header_tells_each_bit_of_the_timing_that_was_run(dut: Any) -> None:
    host = await begin(dut)
    buses = [bus.name for bus in PARAMETERS.converter.readout.buses]
    for k, timing in enumerate(BENCHES.extreme_timings(PARAMETERS.max_bits)):
        flags = {"amplifier_reset": k & 1, "offset_loop": k >> 1}
        place = {"last_position": CHAIN["last_position"].most * (k & 1)}
        dut.data_in.value = k & 1
        await host.write(CHAIN, **place)
        await host.hold_frame(timing, **flags)
        host.reader = FrameReader(dut, CLOCK_HZ)
        header = await host.next_header(timing.bits)
        expected = asdict(timing) | flags | place | {"counter": 0, "first": 1, "position": 0}
        assert header == header | expected | {"amplifier_pulse": 0}
        assert "shift_top" not in buses or dut.trunk_shift_top.value == timing.bits - 1


@cocotb.test
@cocotb.parametrize(parked=[0, 1])
async def the_serial_side_wakes_on_its_second_rising_edge(dut: Any, parked: int) -> None:
    host = Host(dut)
    dut.serial_clk.value = parked
    await power_up(dut, CLOCK_HZ)
    await host.hold_frame(_SHORT)
    await drive(dut, serial_clk=0)
    await host.reader.read(8)
    assert host.reader.bits.index(1) == 6  # two to wake, two for the request, two to send


@cocotb.test
async def every_position_but_zero_follows(dut: Any) -> None:
    host = await begin(dut)
    spacing, length = 9, frame_length(PARAMETERS.channels, _SHORT.bits)
    for position in range(1, CHAIN["position"].most + 1):
        await host.write(CHAIN, position=position, spacing=spacing)
        await host.hold_frame(_SHORT)
        host.reader.bits.clear()
        await host.reader.read(8)
        for level, count in ((1, 1), (0, spacing + length)):
            dut.serial_in.value = level
            await host.reader.read(count)
        fields = {"position": position, "overrun": int(position > 1)}
        own = frame_bits([[0] * PARAMETERS.channels], _SHORT, **fields)[0].tolist()
        assert list(host.reader.bits) == [0] * 9 + [1] + [0] * (spacing - 1) + own, position


@cocotb.test
async def each_bit_of_the_pulse_register_shapes_the_amplifier_clock(dut: Any) -> None:
    host = await begin(dut)
    pulses = Trace(dut.amplifier_clock)
    for period, width in ((2, 1), (329, 164), (PULSE["period"].most, PULSE["width"].most)):
        origin = await host.write(PULSE, period=period, width=width)
        await clocks(period)
        assert pulses.edges(origin)[:2] + pulses.edges(origin, 0)[:1] == [0, period, width]
        await host.write(PULSE, width=0)


@cocotb.test
async def each_bit_of_the_tone_register_shapes_the_tone(dut: Any) -> None:
    host = await begin(dut)
    tone = Trace(dut.test_tone)
    for level, half in ((0, 1), (1, 0x0234), (0, TEST_TONE["tone_half_period"].most)):
        await host.write(TEST_TONE, tone_level=level)
        assert dut.test_tone.value == level
        origin = await host.write(TEST_TONE, tone_level=level, tone_half_period=half)
        await clocks(half)
        assert tone.edges(origin, 1 - level)[0] == half + 0.5
    await host.write(TEST_TONE, tone_half_period=1000)
    origin = await host.write(CONTROL, run=1)
    await clocks(2000)
    assert tone.edges(origin)[:1] + tone.edges(origin + PERIOD, 0)[:1] == [1000.5, 1999.5]


@cocotb.test
async def the_header_flags_the_pattern_and_a_sync_pulse_of_one_clock(dut: Any) -> None:
    host, timing = await begin(dut), BENCHES.timing(1, 128)
    await host.write(TIMING, **asdict(timing))
    for pattern, sync in ((1, 0), (0, 1), (0, 0)):
        await host.write(TEST_FRAMES, test_pattern=pattern)
        assert dut.trunk_pattern.value == pattern
        await host.write(CONTROL, run=1)
        dut.sync_in.value = sync
        await clocks(1)
        dut.sync_in.value = 0
        await clocks(timing.clocks)
        assert dut.trunk_pattern.value == 2 * pattern
        await host.write(CONTROL, run=0)
        host.reader.decoder = Decoder(keep_pattern=True)
        header = await host.next_header(timing.bits)
        assert (header["test_pattern"], header["sync_in"]) == (pattern, sync)


# A netlist has no counter by name, and takes too long over the longest spacing.
if not SETTINGS.gates:

    @cocotb.test
    async def each_bit_of_the_counter_reaches_the_header(dut: Any) -> None:
        host, timing = await begin(dut), BENCHES.timing(1, 64)
        await host.write(TIMING, **asdict(timing))
        await host.write(CONTROL, run=1)
        dut.source.counter.value = HEADER["counter"].most  # in place of that many conversions
        await clocks(timing.clocks)
        assert (await host.next_header(timing.bits))["counter"] == HEADER["counter"].most

    @cocotb.test
    async def each_bit_of_the_spacing_reaches_the_sender(dut: Any) -> None:
        host = await begin(dut)
        out = Trace(dut.serial_out)
        for spacing in (MIN_SPACING, 0x1234, CHAIN["spacing"].most):
            await host.write(CHAIN, position=1, spacing=spacing)
            await host.hold_frame(_SHORT)
            origin = get_sim_time()
            # Sixteen times as fast as the core clock, which then adds little to the work.
            clock = start_clock(dut.serial_clk, 16 * CLOCK_HZ)
            await clocks(1)
            dut.serial_in.value = 1
            await clocks(1 / 16)
            dut.serial_in.value = 0
            await clocks((spacing + 15 + frame_length(PARAMETERS.channels, _SHORT.bits)) // 16 + 1)
            clock.stop()
            await drive(dut, serial_clk=0)
            passed, own, *_ = out.edges(origin, period=PERIOD // 16)
            assert own - passed == spacing


# A netlist has no block by name. The user's own bench and the proof of the gates cover it.
if PARAMETERS.block and not SETTINGS.gates:
    BLOCK = PARAMETERS.block

    @cocotb.test
    async def the_user_s_block_has_its_samples_its_registers_and_its_pin(dut: Any) -> None:
        host, block = await begin(dut), dut.user.block
        names, seen = [port.name for port in BLOCK.sample_ports], []

        async def watch() -> None:
            while True:
                await FallingEdge(dut.serial_clk)
                dut.data_in.value = random.getrandbits(1)
                assert read(dut, "user_out") == read(block, BLOCK.pin)
                if dut.user.sample_valid.value:
                    seen.append(dict(zip(names, read(block, *names), strict=True)))

        cocotb.start_soon(watch())
        for turn, wish in enumerate((1, 2, 3, 4, 7, 6, 7, 6, min(8, PARAMETERS.max_bits))):
            timing = BENCHES.timing(wish, 64)
            bits = timing.bits
            values = {
                f.name: (0, f.most, random.randint(0, f.most))[turn % 3] for f in BLOCK.settings
            }
            for register in (r for r in BLOCK.registers if r.writable):
                await host.write(register, **{f.name: values[f.name] for f in register.fields})
            await host.hold_frame(timing)
            host.reader = FrameReader(dut, CLOCK_HZ)
            (samples,) = await host.reader.read(frame_length(PARAMETERS.channels, bits) + 8)
            await clocks(1)
            assert isinstance(samples, Samples), samples
            sent = [
                {"sample_valid": 1, "sample_channel": k, "sample_value": code, "sample_bits": bits}
                for k, code in enumerate(samples.codes[0].tolist())
            ]
            assert seen == [{name: sample[name] for name in names} for sample in sent]
            seen.clear()
            assert read(block, *values) == tuple(values.values())
            for register in (r for r in BLOCK.registers if not r.writable):
                assert (await host.read(register.address),) == read(block, register.fields[0].name)
        await drive(dut, reset_n=0)
        assert block.reset_n.value == 0
