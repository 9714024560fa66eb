"""The steps that draw: the analog blocks and the core."""

from pathlib import Path

from neuro130.analog.bias import bias_generator
from neuro130.analog.modulator import ModulatorParameters, modulator
from neuro130.analog.parameters import AmplifierParameters, BiasParameters
from neuro130.analog.topologies import amplifier_circuit
from neuro130.digital.design import DigitalParameters
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.block import Block
from neuro130.layout.chip.core import Blocks, draw_core
from neuro130.layout.macro.build import BuiltMacro
from neuro130.layout.plans import bias as bias_plan
from neuro130.layout.plans import modulator as modulator_plan
from neuro130.layout.plans.topologies import PLANS
from neuro130.scripts.steps import Product
from neuro130.verification.lvs import write_spice


def draw_amplifier(parameters: AmplifierParameters, folder: Path) -> Product:
    return Product(draw_block(amplifier_circuit(parameters), PLANS[parameters.topology], folder))


def draw_modulator(parameters: ModulatorParameters, folder: Path) -> Product:
    circuit = modulator(parameters)
    return Product(draw_block(circuit, modulator_plan.plan(circuit), folder))


def draw_bias(parameters: BiasParameters, folder: Path) -> Product:
    circuit = bias_generator(parameters)
    return Product(draw_block(circuit, bias_plan.plan(circuit), folder))


def assemble_core(
    name: str,
    digital: DigitalParameters,
    columns: tuple[int, ...],
    folder: Path,
    **built: Block | BuiltMacro,
) -> Product:
    blocks = {key: part if isinstance(part, Block) else part.block for key, part in built.items()}
    core = draw_core(name, digital, columns, Blocks(**blocks), folder / "chip.gds")
    write_spice(core.circuit, folder / "chip.spice")
    return Product(core)
