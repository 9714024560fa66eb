"""Holds an estimate's figures to those of the spec's limits that they can speak for."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from neuro130.digital.conversion import capacity_notice
from neuro130.scripts.spec import Spec
from neuro130.verification.results import WARNING, Figure, Results, within

NOT_ESTIMATED = (
    "Limits on corners, Monte Carlo runs, distortion, rejection, stability and recovery are not"
    " estimated: `signoff` and `tapeout` judge them."
)
_FITTED, _TOO_NEAR = ("amplifier.area", "core.area", "core.power"), 0.05
_SCALES = {"µVrms": 1e6, "µW": 1e6}


def _bounds(spec: Spec) -> Iterator[tuple[str, str, float | None, float | None]]:
    """Each figure's name, its limit's key, and its least and its most, in SI units."""
    amplifier, converter, core = spec.amplifier_limits, spec.converter_limits, spec.core_limits
    gain_db, room_db = spec.amplifier.gain_db, amplifier.gain_tolerance
    for name, mode in spec.modes.items():
        front_end = f"front_end.{name}"
        yield f"{front_end}.gain", "amplifier.gain_tolerance", gain_db - room_db, gain_db + room_db
        for corner in ("highpass", "lowpass"):
            aim, room = getattr(mode, corner), getattr(amplifier, key := f"{corner}_tolerance")
            yield f"{front_end}.{corner}", f"amplifier.{key}", aim * (1 - room), aim * (1 + room)
        for key in ("noise", "power", "nef"):
            most = getattr(amplifier.of_mode(name), key)
            yield f"{front_end}.{key}", f"amplifier.modes.{name}.{key}", None, most
        most = converter.of_mode(name).noise
        yield f"recorded.{name}.noise", f"converter.modes.{name}.noise", None, most
    yield "modulator.power", "converter.power", None, getattr(converter, "power", None)
    yield "amplifier.area", "amplifier.area_mm2", None, amplifier.area_mm2
    yield "core.area", "core.area_mm2", None, core.area_mm2
    yield "core.power", "core.power", None, core.power


def missed_or_met(spec: Spec, figures: Mapping[str, Figure]) -> Results:
    """A fitted figure that lies near its limit, on either side, is neither: it is a warning."""
    results = Results()
    for name, key, *ends in _bounds(spec):
        if ends == [None, None]:
            continue
        figure = figures.get(name)
        scale = _SCALES.get(figure.unit, 1) if figure else 1
        low, high = (None if end is None else end * scale for end in ends)
        check = within(figure, low, high)
        detail = f"limits.{key}: {check.detail}"
        if name in _FITTED and figure and high and abs(figure.value / high - 1) < _TOO_NEAR:
            results.notes[WARNING + name] = f"Too near to call, until it is drawn: {detail}."
        else:
            results.checks[name] = replace(check, detail=detail)
    return results


def frame_and_link(spec: Spec, figures: Mapping[str, Figure]) -> dict[str, str]:
    """Notes, since a chip may be meant for another frame, or be read in bursts."""
    causes, shuttle = spec.tapeout_obstacles, spec.shuttle_part
    width, height = figures["core.width"].value, figures["core.height"].value
    size = f"the core is about {width:.0f} × {height:.0f} µm"
    if not causes and (room := shuttle.room_um(spec.tapeout, spec.digital)):
        size += f", and has room for {room[0]:.0f} × {room[1]:.0f} µm"
        causes = [size] * (width > room[0] or height > room[1])
    fit = "does not fit" if causes else "fits"
    slow = [name for name, mode in spec.modes.items() if capacity_notice(mode, spec.digital)]
    return {
        "estimate.frame": f"It {fit} the {shuttle.name} frame: {'; '.join(causes or [size])}.",
        "estimate.link": f"The serial link cannot carry {', '.join(slow)}."
        if slow
        else "The serial link carries every mode.",
    }
