"""The cocotb cases of the framed chip. They drive its pads, its modulators and a user's pin."""

from typing import Any

import cocotb
import numpy as np
from cocotb.handle import Force, Release
from cocotb.task import bridge

from neuro130.digital.decoder import Samples
from neuro130.digital.design import CORE_PORTS
from neuro130.digital.driver import Chip
from neuro130.layout.frames.caravan.pinout import OUTPUTS, REFERENCE
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up
from neuro130.verification.benches.harness import (
    BENCHES,
    CLOCK_HZ,
    PARAMETERS,
    SERIAL_HZ,
    TUNING,
    clocks,
    roomy_timing,
    within,
)

CHANNELS = PARAMETERS.channels
_FRAMES = 2


@cocotb.test()
async def configures_and_records(board: Any) -> None:
    spi, reader = SpiMaster(board, PARAMETERS.max_spi_clock), FrameReader(board, SERIAL_HZ)
    modulators = BENCHES.modulators(board.chip.wrapper.core.digital, CLOCK_HZ)
    await power_up(board, CLOCK_HZ)
    assert int(board.chip.faulty.value) == 0
    assert str(board.spi_miso.value) == "Z"
    assert str(board.frame_ready.value) == "0"

    chip = await bridge(Chip)(spi.transport, TUNING)
    assert chip.parameters.channels == CHANNELS
    timing = roomy_timing(6)
    levels = modulators.inputs = np.linspace(-0.9, 0.9, CHANNELS) / timing.gain
    await bridge(chip.set_timing)(timing)
    reading = cocotb.start_soon(reader.receive(_FRAMES, on_demand=True))
    await bridge(chip.start)()
    events = await within((_FRAMES + 2) * timing.clocks, reading)
    assert all(isinstance(event, Samples) for event in events), events
    codes = np.vstack([event.codes for event in events])
    powered = np.ones(CHANNELS, bool)
    for sent, conversion in zip(codes, modulators.conversions, strict=False):
        assert sent.tolist() == conversion.codes.tolist()
        assert np.allclose(conversion.mean_input, levels)
        modulators.check(conversion, timing, powered)
    assert len(modulators.conversions) >= len(codes) >= _FRAMES
    assert str(board.spi_miso.value) == "Z"


@cocotb.test()
async def each_input_pad_reaches_its_own_port(board: Any) -> None:
    core = board.chip.wrapper.core
    electrodes = [f"electrode_{k}" for k in range(CHANNELS)]
    digital = [port for port in CORE_PORTS if port not in OUTPUTS]
    digital += ["sync_in"] * hasattr(board, "sync_in")
    signals = (*electrodes, REFERENCE, *digital)
    for high in signals:
        for signal in signals:
            getattr(board, signal).value = int(signal == high)
        await clocks(1)
        assert int(core.in_p.value) == sum(1 << k for k, e in enumerate(electrodes) if e == high)
        assert int(core.in_n.value) == ((1 << CHANNELS) - 1) * (high == REFERENCE)
        for port in digital:
            assert int(getattr(core, port).value) == (port == high), port


if PARAMETERS.block:

    @cocotb.test()
    async def the_user_s_pin_reaches_its_pad(board: Any) -> None:
        """Only the user knows what moves the pin, so it is forced where it leaves the logic."""
        pin = board.chip.wrapper.core.digital.user_out
        for level in (0, 1, 0):
            pin.value = Force(level)
            await clocks(1)
            assert int(board.user_out.value) == level
        pin.value = Release()
