"""The full scale of a die that was not calibrated at the supply and the temperature of its use."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.statics import measure_statics, trimmed


class FullScales(NamedTuple):
    trimmed_once_v: float  # at the typical supply and temperature
    untrimmed_v: float  # with the code of tuning.json


def measure_full_scales(in_use: Bench, folder: Path) -> FullScales:
    typical = Bench(in_use.converter)  # that of `build`, whose code goes into the file
    supply_v, temperature_c = typical.corner.supply_v, typical.corner.temperature_c
    die = replace(in_use.corner, supply_v=supply_v, temperature_c=temperature_c)
    # The common mode follows the process, so the die has it when it is trimmed too.
    at_trimming = replace(typical, corner=die, common_mode_v=in_use.common_mode_v)
    once, given = trimmed(at_trimming, folder / "once").trim, trimmed(typical, folder / "file").trim
    volts = {
        trim: measure_statics(replace(in_use, trim=trim), folder / f"trim{trim}").full_scale_v
        for trim in {once, given}
    }
    return FullScales(volts[once], volts[given])
