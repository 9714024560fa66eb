"""The steps that simulate the extracted analog blocks."""

from collections.abc import Mapping
from pathlib import Path

from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.files import write_text
from neuro130.scripts.steps import Product
from neuro130.verification.amplifier import quick as amplifier_quick
from neuro130.verification.amplifier.bench import FrontEnd, modulator_load_f
from neuro130.verification.amplifier.limits import AmplifierLimits
from neuro130.verification.converter import quick as converter_quick
from neuro130.verification.converter.bench import Converter
from neuro130.verification.converter.limits import ConverterLimits


def join_front_end(
    parameters: AmplifierParameters,
    channels: int,
    amplifier: Circuit,
    modulator: Circuit,
    bias: Circuit,
    folder: Path,
) -> Product:
    return Product(FrontEnd(parameters, amplifier, bias, modulator_load_f(modulator), channels))


def check_front_end(
    front_end: FrontEnd, modes: Mapping[str, Mode], limits: AmplifierLimits, folder: Path
) -> Product:
    tuned, results = amplifier_quick.quick_check(front_end, modes, limits, folder)
    write_text(folder / "tuning.json", tuned.tuning.to_json())
    return Product(tuned, results)


def check_converter(
    modulator: Circuit,
    bias: Circuit,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    limits: ConverterLimits,
    folder: Path,
) -> Product:
    converter = Converter(modulator, bias)
    return Product(*converter_quick.quick_check(converter, modes, digital, limits, folder))
