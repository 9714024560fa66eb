"""Each of the driver's test calls, on the RTL of a small chip behind a model die."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cocotb
import numpy as np

from neuro130.digital.decoder import Decoder, Samples
from neuro130.digital.driver import Chip
from neuro130.digital.frames import pattern_code
from neuro130.digital.registers import ID, SIZE
from neuro130.digital.tuning import Tuning
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.settings import Settings
from neuro130.verification.host_calls.die import FULL_SCALE_V, LINES_V, Die, made_up_tuning
from neuro130.verification.host_calls.rig import Rig

SETTINGS = Settings.load()
PARAMETERS = SETTINGS.parameters
TUNING = made_up_tuning(PARAMETERS, SETTINGS.modes)
PERIODS = 8  # the fewest, which keeps the cases short
_TIMING = benches_of(PARAMETERS.converter).timing(7, 256)
_SERIAL_HZ = 0.7 * PARAMETERS.clock

Program = Callable[[Chip, Rig], None]


def _registers(chip: Chip) -> list[Any]:
    every = chip.register_map
    words = [chip.read(each) for each in every.registers if each not in (ID, SIZE)]
    return [*words, *(chip.read(bit.name) for bit in every.channel_bits)]


async def run_on(dut: Any, program: Program, **die: Any) -> None:
    """It starts on a chip that records, and must leave every register as it was."""
    rig = Rig(dut, PARAMETERS, Die(TUNING, PARAMETERS.channels, **die), _SERIAL_HZ)

    def host(chip: Chip) -> None:
        chip.configure("wideband")
        chip.set_timing(_TIMING)
        chip.start()
        before = _registers(chip)
        program(chip, rig)
        assert _registers(chip) == before

    await rig.run(TUNING, host)


def case(**die: Any) -> Callable[[Program], Any]:
    def as_test(program: Program) -> Any:
        async def test(dut: Any) -> None:
            await run_on(dut, program, **die)

        test.__name__, test.__qualname__ = program.__name__, program.__qualname__
        test.__module__ = program.__module__
        return cocotb.test(test)

    return as_test


def _record(rig: Rig, frames: int = 6, skipped: int = 6) -> Samples:
    """The first are of the time before, or of the tone's first edges."""
    data = b""
    while True:
        data += rig.link.read()
        events = Decoder(keep_pattern=True).feed(data)
        if events and isinstance(run := events[-1], Samples) and len(run.codes) >= frames + skipped:
            return Samples(
                run.chip, run.timing, run.start + skipped, run.bit, run.codes[skipped:], {}
            )


@case(amplifier_gains={0: 1.05}, offsets_uv={1: 300})
def self_test_passes_a_sound_chip(chip: Chip, rig: Rig) -> None:
    report = chip.self_test(rig.link, periods=PERIODS)
    assert report and report.readings, str(report)
    assert np.allclose(report.readings.channel_gains, [1.05, 1, 1], atol=0.03)


@case(amplifier_gains={0: 0.95, 2: 1.08}, offsets_uv={1: -400}, bias=1.1, supply_v=1.75)
def calibrate_finds_trim_gains_and_offsets(chip: Chip, rig: Rig) -> None:
    (path := Path("die.json")).unlink(missing_ok=True)
    die = chip.calibrate(rig.link, "wideband", save=path, supply_v=1.75, periods=PERIODS)
    assert Tuning.load(path) == die and abs(die.trim - 25) <= 2
    step_uv = chip.parameters.converter.timing.of(
        chip.modes["wideband"], PARAMETERS.clock
    ).step_uv()
    assert np.allclose(die.channel_gains, [0.95, 1, 1.08], atol=0.015)
    assert np.allclose(die.channel_offsets_uv, [0, -400, 0], atol=step_uv / 2 + 2)


@case(electrodes_ohms={1: 3e5 - 9e5j})
def measure_impedance_reads_one_electrode(chip: Chip, rig: Rig) -> None:
    ((channel, found),) = chip.measure_impedance(rig.link, 1, periods=PERIODS).items()
    assert channel == 1 and abs(found.ohms / (3e5 - 9e5j) - 1) < 0.1, found


@case()
def the_converters_read_the_bias_lines(chip: Chip, rig: Rig) -> None:
    found = chip.measure_bias_lines(rig.link)
    assert np.isnan(found.pop("bias_tail")), "it lies beyond the converters' range"
    assert all(abs(volts - LINES_V[name]) < 0.02 for name, volts in found.items()), found


@case()
def the_test_signal_reaches_its_channel_alone(chip: Chip, rig: Rig) -> None:
    with chip.inject_signal([2], 1000, size=3) as signal:
        frames = round(_TIMING.frame_rate(PARAMETERS.clock) / signal.frequency_hz)
        swings_uv = np.ptp(_record(rig, frames, 2 * frames).microvolts, axis=0)
    assert np.allclose(swings_uv, [0, 0, 2 * signal.peak_uv], rtol=0.05, atol=100)


@case()
def direct_drive_reaches_its_converters_alone(chip: Chip, rig: Rig) -> None:
    drive_uv = 1.8 / 8 / FULL_SCALE_V * chip.full_scale_uv
    for level in (1, -1):
        with chip.drive_converters([0, 2], level, sleep=rig.link.sleep):
            found_uv = _record(rig).microvolts
        assert np.allclose(found_uv, level * drive_uv * np.array([1, 0, 1]), atol=100)
    with chip.drive_converters(1, from_pads="pn", sleep=rig.link.sleep):
        assert [*map(rig.pin, ("direct_drive", "drive_from_pads", "watch"))] == [1, 3, 0b010]


@case()
def the_pattern_comes_flagged_and_alternates(chip: Chip, rig: Rig) -> None:
    with chip.send_pattern():
        found = _record(rig)
        kinds = {getattr(e, "kind", "") for e in Decoder().feed(rig.link.read() + rig.link.read())}
    expected = pattern_code(found.start + np.arange(len(found.codes)), _TIMING.bits)
    assert np.all(found.codes == expected[:, None]) and kinds - {"partial"} == {"pattern"}


@case()
def each_switch_reaches_its_pin(chip: Chip, rig: Rig) -> None:
    def pins(*names: str) -> list[int]:
        return [*map(rig.pin, names)]

    with chip.show_on_pad("bias_reference"):
        assert pins("pad_source", "watch") == [4, 0]
    with chip.show_on_pad(2):
        assert pins("pad_source", "watch") == [1, 0b100]
    seen = []
    with chip.override_master(lambda _: seen.append(pins("master_override", "amplifier_reset"))):
        assert pins("master_override", "amplifier_reset") == [1, 0]
    chip.reset_amplifiers(
        sleep=lambda _: seen.append(pins("channel_reset", "amplifier_reset")), channels=[0, 1]
    )
    assert seen == [[1, 1], [0, 1], [0b011, 0]]
    for on in (True, False):
        chip.set_driven_ground(on)
        assert pins("driven_ground") == [on]
