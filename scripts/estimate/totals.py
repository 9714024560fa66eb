"""The last step of an estimate: its figures put together, judged and advised on."""

from neuro130.scripts.estimate.advice import advice
from neuro130.scripts.estimate.limits import NOT_ESTIMATED, frame_and_link, missed_or_met
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.estimate.modes import mode_figures
from neuro130.verification.power import core_power
from neuro130.verification.results import Results

SOURCE = (
    "These figures are from the schematic and from models, at tt, 27 °C and 1.8 V. Nothing was"
    " drawn: `build` gives those of the layout."
)


def totals(spec: Spec, tuned: Tuned, model: BehaviouralModel, measured: Results) -> Results:
    """A build's own checks are left out, since they are not the limits that `signoff` judges."""
    first = next(iter(spec.modes))
    figures = (
        measured.figures | mode_figures(tuned.performances, model, spec.modes, spec.digital).figures
    )
    modulator = (
        {f"converter.{first}.power": figures["modulator.power"]}
        if "modulator.power" in figures
        else {}
    )
    figures |= core_power(figures | modulator, first, spec.chip.channels, None).figures
    notes = {"estimate.source": SOURCE, "estimate.limits": NOT_ESTIMATED, "core.power.mode": first}
    notes |= frame_and_link(spec, figures) | advice(spec, tuned, model, figures)
    return Results({}, figures, notes) | missed_or_met(spec, figures)
