"""The shared half of test access, on the bias generator: the pads, the tone and the override."""

from pathlib import Path

from neuro130.analog.access import tone
from neuro130.analog.access.support import pad_sources
from neuro130.analog.bias.master import MASTER_UNIT_A
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.access.bench import PROBE, Script, Setting, run_on_bias
from neuro130.verification.amplifiers.bench import Codes, FrontEnd

RAIL_MARGIN_V = 0.25  # within which the buffer shows only that a line is near that rail
MASTER_A = 4 * MASTER_UNIT_A
_WATCHED_V = ((0.35, 0.9), (0.9, 0.35))
_OVERRIDES = (1, 0.5, 1.5)
_STEP_S = 600e-6  # a line that runs on nanoamperes must charge the buffer's input


def measure_shared(
    front_end: FrontEnd, support: Circuit, codes: Codes, corner: Corner, folder: Path
) -> dict[str, float]:
    """The current while off, and the worst error of each function."""
    supply_v, lines = corner.supply_v, pad_sources(front_end.bias)[3:]
    both = {"tone_positive": 1, "tone_negative": 1}
    groups: dict[str, list[Setting]] = {
        "off": [{}],
        "lines": [{"pad_source": code} for code in range(2, 3 + len(lines))],
        "watch": [{"pad_source": 1, "p": p, "n": n} for p, n in _WATCHED_V],
        "tone": [
            {**both, "tone_size": size, "test_tone": level}
            for size in range(len(tone.TONE_STEPS))
            for level in (1, 0)
        ],
        "override": [{"master_override": 1, "drawn": k * MASTER_A} for k in _OVERRIDES],
    }
    script = Script([setting for group in groups.values() for setting in group], _STEP_S)
    stimulus = (
        PROBE,
        *(
            f"vwatch_{s} own_{s} 0 {script.level(s)}\nrwatch_{s} own_{s} watch_{s} 10k"
            for s in "pn"
        ),
        f"idrawn test_pad_n 0 {script.level('drawn')}",
    )
    found = run_on_bias(front_end, support, codes, script, "\n".join(stimulus), corner, folder)
    labels = [name for name, group in groups.items() for _ in group]

    def read(group: str, vector: str) -> list[float]:
        values = zip(labels, script.settled(found, vector), strict=True)
        return [value for label, value in values if label == group]

    def in_range(volts: float) -> float:
        return min(max(volts, RAIL_MARGIN_V), supply_v - RAIL_MARGIN_V)

    def worst(got: list[float], wanted: list[float]) -> float:
        return max(abs(a - b) for a, b in zip(got, wanted, strict=True))

    middle_v = supply_v * tone.MIDDLE_STEP / tone.LADDER_STEPS
    undisturbed = [middle_v, *(read("off", f"v({line.lower()})")[0] for line in lines)]
    shown = [*map(in_range, read("lines", "v(test_pad_p)"))]
    steps_v = [supply_v * step / tone.LADDER_STEPS for step in tone.TONE_STEPS]
    (own_a,), (same_a, less_a, more_a) = read("off", "i(vbias)"), read("override", "i(vbias)")
    return {
        "off_current": abs(read("off", "i(vsupport)")[0]),
        "pad_error": worst(shown, [*map(in_range, undisturbed)]),
        "watch_error": max(
            worst(read("watch", f"v(test_pad_{side})"), [pair[k] for pair in _WATCHED_V])
            for k, side in enumerate("pn")
        ),
        "tone_error": max(
            worst(read("tone", "v(test_p)"), [v for step in steps_v for v in (step, 0)]),
            worst(read("tone", "v(test_n)"), [v for step in steps_v for v in (0, step)]),
        ),
        "override_error": abs(same_a / own_a - 1),
        "override_reach": min(more_a - same_a, same_a - less_a) / own_a,
    }
