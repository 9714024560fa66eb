"""The cocotb case: a host that knows only tuning.json measures each channel's electrode."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import cocotb

from neuro130.digital.tuning import Tuning
from neuro130.verification.host_calls.check import PERIODS
from neuro130.verification.host_calls.rig import Rig
from neuro130.verification.mixed_signal.script import FINDINGS, SCRIPT, load, save


@cocotb.test
async def electrodes_to_ohms(dut: Any) -> None:
    analog, tuning_json = load(Path(SCRIPT))
    digital = analog.digital
    # Enough for the frames of the test, and no more, since each bit costs simulation.
    serial_hz = digital.clock * (0.8 if digital.converter.timing.fixed_frame_rate else 0.25)
    rig = Rig(dut, digital, analog, serial_hz)
    found = await rig.run(
        replace(Tuning.from_json(tuning_json), channels=digital.channels),  # one an electrode
        lambda chip: chip.measure_impedance(rig.link, periods=PERIODS),
    )
    save(found, Path(FINDINGS))
