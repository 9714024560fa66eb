"""The steps of `neuro130 compare`: each topology's amplifier, on one bias and one modulator."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from neuro130.digital.modes import Mode
from neuro130.layout.block import Block
from neuro130.scripts.flow import Flow, Settings
from neuro130.scripts.spec import Spec
from neuro130.scripts.steps import Product, Step, in_order
from neuro130.verification.amplifier.limits import AmplifierLimits
from neuro130.verification.results import Results
from neuro130.verification.topologies.papers import PAPERS

if TYPE_CHECKING:
    from neuro130.verification.amplifier.bench import FrontEnd
    from neuro130.verification.amplifier.quick import Tuned

_NM2_PER_MM2 = 1e12


def default_spec(topology: str) -> Spec:
    return Spec.model_validate({"amplifier": {"topology": topology}})


def tune_column(
    front_end: "FrontEnd", modes: Mapping[str, Mode], limits: AmplifierLimits, folder: Path
) -> Product:
    """Without the build's checks, which are looser than a column's and name no topology."""
    from neuro130.verification.amplifier.quick import quick_check

    return Product(quick_check(front_end, modes, limits, folder)[0])


def measure_column(
    front_end: "FrontEnd",
    tuned: "Tuned",
    block: Block,
    modes: Mapping[str, Mode],
    limits: AmplifierLimits,
    folder: Path,
) -> Results:
    from neuro130.verification.topologies.comparison import compare_modes

    area_mm2 = block.width_nm * block.height_nm / _NM2_PER_MM2
    return compare_modes(front_end, tuned.performances, modes, limits, area_mm2, folder)


def _renamed(step: Step, topology: str, amplifier: Step) -> Step:
    """Whatever rests on the amplifier gets the topology's name. The rest is shared."""
    if amplifier not in in_order([step]):
        return step
    inputs = {
        name: _renamed(value, topology, amplifier) if isinstance(value, Step) else value
        for name, value in step.inputs.items()
    }
    return replace(step, name=f"{topology}_{step.name}", inputs=inputs)


def column_step(topology: str) -> Step:
    """Draws, extracts and tunes the amplifier as a build does, then measures it."""
    spec = default_spec(topology)
    flow = Flow(spec, Settings())
    amplifier = flow.blocks["amplifier"]
    modes = {name: spec.modes[name] for name in PAPERS[topology]}
    shared = {"front_end": flow.front_end, "modes": modes, "limits": spec.amplifier_limits}
    tuned = Step("tuning", f"{__name__}:tune_column", shared, ("ngspice",))
    inputs = {**shared, "tuned": tuned, "block": amplifier}
    column = Step("column", f"{__name__}:measure_column", inputs, ("ngspice",))
    return _renamed(column, topology, amplifier)
