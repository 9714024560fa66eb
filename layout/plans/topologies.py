"""Each amplifier topology's plan, by the name that the spec gives it."""

from neuro130.layout.plans import autozero, chopper, folded_cascode, telescopic
from neuro130.layout.plans import bandpass as amplifier

PLANS = {
    "bandpass": amplifier.BANDPASS,
    "telescopic": telescopic.PLAN,
    "folded_cascode": folded_cascode.PLAN,
    "autozero": autozero.PLAN,
    "chopper": chopper.PLAN,
}
