"""The steps of `signoff`. Their jobs are kept in the step's folder, so a stopped run resumes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from neuro130.analog.modulator import ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.scripts.steps import Product
from neuro130.verification.amplifier import signoff as amplifier_signoff
from neuro130.verification.amplifier.bench import FrontEnd
from neuro130.verification.amplifier.limits import AmplifierLimits
from neuro130.verification.amplifier.quick import Tuned
from neuro130.verification.converter import signoff as converter_signoff
from neuro130.verification.converter.bench import Converter
from neuro130.verification.converter.chain import Amplifier
from neuro130.verification.converter.limits import ConverterLimits
from neuro130.verification.converter.model import ConverterModel
from neuro130.verification.extraction import neighbour_coupling
from neuro130.verification.jobs import run_jobs
from neuro130.verification.power import core_power
from neuro130.verification.recorded_noise import judged, recorded_noise, with_warnings
from neuro130.verification.results import Results


def sign_off_amplifier(
    front_end: FrontEnd,
    tuned: Tuned,
    block: Block,
    core: Core,
    modes: Mapping[str, Mode],
    limits: AmplifierLimits,
    workers: int,
    scheduler: str | None,
    folder: Path,
) -> Product:
    neighbours = neighbour_coupling(block, core.channel_pitch_nm - block.height_nm)
    placed = replace(front_end, supply_ohms=core.supply_ohms, neighbours=neighbours)
    run = partial(run_jobs, folder=folder / "jobs", workers=workers, scheduler=scheduler)
    return Product(*amplifier_signoff.signoff(placed, tuned.tuning, modes, limits, run))


def sign_off_converter(
    modulator: Circuit,
    bias: Circuit,
    parameters: ModulatorParameters,
    tuned: Tuned,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: ConverterLimits,
    full: bool,
    workers: int,
    scheduler: str | None,
    folder: Path,
) -> Product:
    amplifiers = {name: Amplifier.of(found) for name, found in tuned.performances.items()}
    run = partial(run_jobs, folder=folder / "jobs", workers=workers, scheduler=scheduler)
    converter = Converter(modulator, bias)
    data, results = converter_signoff.signoff(
        converter, parameters, amplifiers, modes, digital, limits, run, full
    )
    if data.model:
        recorded = recorded_noise(tuned.performances, data.model, modes, digital)
        results |= judged(recorded, modes, limits)
    return Product(data, results)


def measure_recorded_noise(
    tuned: Tuned,
    model: ConverterModel,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: ConverterLimits,
    folder: Path,
) -> Results:
    """It takes no simulation, so `build` can give it from its own measurements."""
    return with_warnings(recorded_noise(tuned.performances, model, modes, digital), modes, limits)


def add_up_power(
    measured: Results, mode: str, channels: int, most_w: float | None, folder: Path
) -> Results:
    return core_power(measured.figures, mode, channels, most_w)
