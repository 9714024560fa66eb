"""`compare`: each topology's amplifier, on one bias and one modulator."""

from collections.abc import Sequence

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog.local_files import LocalFile
from neuro130.scripts.engine.step import FOLDER, Step, call, later
from neuro130.scripts.flows.build import SPICE, AnalogBlocks
from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.file import KeyFaults, checked
from neuro130.verification.amplifiers.comparison import compare_modes
from neuro130.verification.amplifiers.quick import quick_check
from neuro130.verification.area import area_mm2
from neuro130.verification.results import Results


def column_step(topology: str, files: Sequence[LocalFile] = ()) -> Step[Results]:
    """Draws, extracts and tunes the amplifier as a build does, then measures it."""
    try:
        spec = checked(Spec, {"parts": files, "amplifier": {"topology": topology}})
    except KeyFaults as faults:
        raise InputError(f"the default spec of {topology}: {faults}") from None
    analog, limits = AnalogBlocks(spec, f"{topology}_"), spec.amplifier_limits
    modes = {name: spec.modes[name] for name in spec.amplifier_part.compared_modes}
    # Without the build's checks, which are looser than a column's and name no topology.
    tuned = later(quick_check, analog.front_end, modes, limits, FOLDER / "tuned")[0]
    area = later(area_mm2, analog.drawn["amplifier"].value)
    work = call(compare_modes, analog.front_end, tuned.performances, modes, limits, area, FOLDER)
    return Step(f"{topology}_column", work, SPICE, timeout_s=1800)
