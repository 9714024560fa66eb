"""The cocotb case: the host's driver and decoder, the RTL, and ngspice behind one channel.

The host knows only the text of tuning.json, and reaches the chip only through the driver.
"""

from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import ReadOnly, Timer

from neuro130.digital.accumulator import Accumulator
from neuro130.digital.decoder import Samples
from neuro130.digital.design import CLOCKS_PER_SPI_BIT
from neuro130.digital.driver import Chip
from neuro130.digital.registers import CONTROL
from neuro130.digital.tuning import Tuning
from neuro130.verification.amplifiers.bench import NOMINAL, Codes
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up, steps
from neuro130.verification.mixed_signal.channel import ELECTRODES, RESET
from neuro130.verification.mixed_signal.lockstep import Lockstep
from neuro130.verification.mixed_signal.script import (
    FINDINGS,
    SCRIPT,
    AfterZero,
    Findings,
    Script,
    Step,
    StepReading,
    load,
    save,
)

_CONTROL_EDGE_S = 1e-9
_INPUT_EDGE_S = 2e-6
_AFTER_ZERO_S = 10e-6
_LONGEST_STEP_S = 1e-6


def _source(pin: str) -> str:
    return RESET if pin == "amplifier_reset" else pin


class AnalogChannel:
    """The transistors behind one channel's pins, from the moment that this is made."""

    def __init__(self, dut: Any, script: Script) -> None:
        self._dut, self._script, self._zero = dut, script, get_sim_time()
        self._hooks, self._steady = script.channel.hooks, self._steady_controls()
        codes, enabled = self._steady
        assert enabled and not self._level("amplifier_reset"), "the channel is not ready to record"
        clocks = (clock.port for clock in script.channel.front_end.hints.clocks)
        followed = (*self._hooks.controls, *clocks, "amplifier_reset")
        levels = {_source(name): self._level(name) * NOMINAL.supply_v for name in followed}
        levels[ELECTRODES] = 0.0
        deck = script.channel.write(codes, levels, Path())
        sources = {f"v{net}": volts for net, volts in levels.items()}
        self.spice = Lockstep(deck, sources, script.end_s, _LONGEST_STEP_S, self._hooks.commands)
        self.resets_s: list[float] = []
        """Each time that the modulator's reset changed."""
        for name in followed:
            cocotb.start_soon(self._follow(name))

    @property
    def now_s(self) -> float:
        return (get_sim_time() - self._zero) / steps(1)

    def _level(self, name: str) -> int:
        bits = str(getattr(self._dut, name).value)
        # The amplifiers' clock and reset are each one wire to all channels.
        return int(bits if len(bits) == 1 else bits[-1 - self._script.slot])

    def _steady_controls(self) -> tuple[Codes, int]:
        codes = Codes(*(int(getattr(self._dut, name).value) for name in Codes._fields))
        return codes, self._level("enable")

    async def _follow(self, name: str) -> None:
        level = self._level(name)
        while True:
            await getattr(self._dut, name).value_change
            await ReadOnly()
            if level != (level := self._level(name)):
                self.spice.set(
                    f"v{_source(name)}", self.now_s, level * NOMINAL.supply_v, _CONTROL_EDGE_S
                )
                if name == self._hooks.strobe and level:
                    cocotb.start_soon(self._decide())
                elif name == self._hooks.conversion_reset:
                    self.resets_s.append(self.now_s)

    async def _decide(self) -> None:
        await Timer(steps(self._hooks.decision_clocks / self._script.digital.clock))
        self.spice.advance(self.now_s)
        share = self.spice.latest("decision") / NOMINAL.supply_v
        assert not 0.2 < share < 0.8, f"the comparator has not decided at {self.now_s:g} s"
        self._dut.decision.value = int(share > 0.5) << self._script.slot

    async def reach(self, time_s: float) -> None:
        """Bring both simulators to a time."""
        assert time_s >= self.now_s, f"the bench is already past {time_s:g} s"
        await Timer(steps(time_s - self.now_s) + 1)
        self.spice.advance(self.now_s)
        assert self._steady_controls() == self._steady, "a control moved that the deck has tied"


async def _sleep(seconds: float) -> None:
    await Timer(max(1, steps(seconds)))


async def _retime(chip: Chip, step: Step, analog: AnalogChannel) -> float:
    """Returns the length of one SPI transfer. This takes two: the write, and its read-back."""
    began_s = analog.now_s
    await bridge(chip.set_timing)(step.timing)
    return (analog.now_s - began_s) / 2


async def _stop(chip: Chip) -> None:
    """It acts after one transfer. `chip.stop` would read first, and every slot costs simulation."""
    await bridge(chip.write)(CONTROL, **CONTROL.unpack(CONTROL.pack({"run": 0})))


async def _first_frames(
    step: Step, script: Script, chip: Chip, reader: FrameReader, analog: AnalogChannel
) -> StepReading:
    """The chip is stopped just after their conversions."""
    count, conversion_s = (
        script.channel.hooks.conversions,
        step.timing.clocks / script.digital.clock,
    )
    analog.spice.set(f"v{ELECTRODES}", analog.now_s, step.input_v, _INPUT_EDGE_S)
    transfer_s = await _retime(chip, step, analog)
    await _sleep(script.settling_s)
    analog.resets_s.clear()
    reading = cocotb.start_soon(reader.receive(count - 1, on_demand=True))
    await bridge(chip.start)()
    # The start's read-back and the stop's write both fall within the conversions.
    await _sleep(count * conversion_s + 8 / script.digital.clock - 2 * transfer_s)
    await _stop(chip)
    events = [*await reading, *await reader.receive(1, on_demand=True)]
    runs = [event for event in events if isinstance(event, Samples)]
    numbers = [run.start + row for run in runs for row in range(len(run.codes))]
    assert numbers == list(range(count)), f"the first frames are of conversions {numbers}"
    middle_s = sum(analog.resets_s[:2]) / 2
    first, *following = (
        StepReading(
            run.timing,
            tuple(codes.tolist()),
            float(run.microvolts[row, script.slot]),
            middle_s + (run.start + row) * conversion_s,
        )
        for run in runs
        for row, codes in enumerate(run.codes)
    )
    return first._replace(following=tuple(following))


async def _one_period(
    step: Step, script: Script, chip: Chip, reader: FrameReader, analog: AnalogChannel
) -> StepReading:
    """A start takes a zero, so the electrodes move after it, and the chip runs past the next."""
    conversion_s = step.timing.clocks / script.digital.clock
    transfer_s = await _retime(chip, step, analog)
    starting = cocotb.start_soon(bridge(chip.start)())
    await _sleep(2 * transfer_s)  # its read and its write
    started_s = analog.now_s
    reading = cocotb.start_soon(reader.receive(script.conversions, on_demand=True))
    await _sleep(_AFTER_ZERO_S)
    level_v = sum(each.input_v for each in script.steps[: script.steps.index(step) + 1])
    analog.spice.set(f"v{ELECTRODES}", analog.now_s, level_v, _INPUT_EDGE_S)
    await _sleep(script.conversions * conversion_s - transfer_s)
    await starting
    await _stop(chip)
    runs = [event for event in await reading if isinstance(event, Samples)]
    assert runs[0].start == 0, "the first frame is not of the first conversion"
    accumulator, last, slot = Accumulator(), script.period - 1, script.slot
    rebuilt_uv = np.vstack([accumulator.feed(run) for run in runs])
    codes, read_uv = (
        np.vstack([getattr(r, name) for r in runs]) for name in ("codes", "microvolts")
    )
    return StepReading(
        runs[0].timing,
        tuple(codes[last].tolist()),
        float(read_uv[last, slot]),
        started_s + (last + 0.5) * conversion_s,
        AfterZero(float(read_uv[-1, slot]), float(rebuilt_uv[-1, slot])),
    )


@cocotb.test
async def electrodes_to_serial_pin(dut: Any) -> None:
    script: Script = load(Path(SCRIPT))
    tuning = Tuning.from_json(script.tuning_json)
    assert tuning.clock_hz and tuning.max_serial_clock_hz and tuning.full_scale_uv
    spi = SpiMaster(dut, tuning.clock_hz / CLOCKS_PER_SPI_BIT)
    reader = FrameReader(dut, tuning.max_serial_clock_hz, tuning.full_scale_uv)
    dut.decision.value = 0
    await power_up(dut, tuning.clock_hz)
    chip = await bridge(Chip)(spi.transport, tuning)
    await bridge(chip.configure)(script.mode, highpass=script.highpass_hz)

    analog, frames = AnalogChannel(dut, script), []
    if script.reset_s:
        await bridge(chip.reset_amplifiers)(script.reset_s, resume(_sleep))
        await analog.reach(script.start_s)
    read = _one_period if script.period else _first_frames
    for count, step in enumerate(script.steps, 1):
        frame = cocotb.start_soon(read(step, script, chip, reader, analog))
        await analog.reach(script.start_s + count * script.step_s)
        assert frame.done(), f"no frame came for {step}"
        frames.append(frame.result())
    found = Findings(tuple(frames), analog.now_s, analog.spice.time_s, tuning.full_scale_uv)
    save(found, Path(FINDINGS))
