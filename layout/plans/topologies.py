"""Each amplifier topology's plan, by the name that the spec gives it."""

from neuro130.layout.plans import amplifier, autozero, chopper, folded_cascode, telescopic

PLANS = {
    "bandpass": amplifier.BANDPASS,
    "telescopic": telescopic.PLAN,
    "folded_cascode": folded_cascode.PLAN,
    "autozero": autozero.PLAN,
    "chopper": chopper.PLAN,
}
