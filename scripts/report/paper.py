"""The published figures, each beside ours."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from neuro130.analog.parameters import AmplifierParameters
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifier.goals import default_modes, limits_for
from neuro130.verification.results import Figure


class Row(NamedTuple):
    name: str
    published: str
    ours: Figure | None


# Measured on the published 16-channel chip, in 0.5 µm CMOS at 3.3 V.
_SIXTEEN_CHANNEL_CHIP = (
    ("Gain", "39.6 dB", "wideband.gain"),
    ("High-pass", "0.2 Hz", "wideband.highpass"),
    ("Low-pass, wideband", "8.2 kHz", "wideband.lowpass"),
    ("Noise, wideband", "1.94 µVrms", "wideband.noise"),
    ("Amplifier power, wideband", "40 µW", "wideband.power"),
    ("NEF, wideband", "2.9", "wideband.nef"),
    ("Low-pass, eeg", "140 Hz", "eeg.lowpass"),
    ("Noise, eeg", "1.65 µVrms", "eeg.noise"),
    ("Amplifier power, eeg", "1.1 µW", "eeg.power"),
    ("NEF, eeg", "3.2", "eeg.nef"),
    ("Amplifier THD", "under 1% at 9.4 mVpp", "wideband.thd"),
    ("CMRR at 50 Hz, median", "over 76 dB", "cmrr.50hz.median"),
    ("CMRR at 1 kHz, median", "over 76 dB", "cmrr.1khz.median"),
    ("PSRR at 50 Hz, median", "over 76 dB", "psrr.50hz.median"),
    ("PSRR at 1 kHz, median", "over 76 dB", "psrr.1khz.median"),
    ("Whole chain's THD, lfp", "0.3% at 1 mVpp and 50 Hz", "converter.lfp.thd"),
    ("Whole chain's noise, wideband", "0.9 LSB", "converter.wideband.noise_lsb"),
    ("Power", "1.8 mW for 16 channels", "core.power"),
    ("Area", "9 mm² for 16 channels, with pads", "core.area"),
)


def _amplifier_rows(spec: Spec) -> Iterator[tuple[str, str, str]]:
    """The other topologies' default modes and limits are their papers' figures."""
    published = AmplifierParameters(topology=spec.amplifier.topology)
    limits = limits_for(published)
    for name, mode in default_modes(published).items():
        goal = limits.of_mode(name)
        yield f"Gain, {name}", f"{published.gain_db:g} dB", f"{name}.gain"
        yield f"Low-pass, {name}", f"{mode.lowpass:g} Hz", f"{name}.lowpass"
        if goal.noise:
            yield f"Noise, {name}", f"{goal.noise * 1e6:g} µVrms", f"{name}.noise"
        if goal.power:
            yield f"Amplifier power, {name}", f"{goal.power * 1e6:g} µW", f"{name}.power"
    if limits.area_mm2:
        yield "Amplifier area", f"{limits.area_mm2:g} mm²", "amplifier.area"


def paper_rows(spec: Spec, figures: Mapping[str, Figure]) -> list[Row]:
    def ours(key: str) -> Figure | None:
        names = (key, f"amplifier.{key}", f"front_end.{key}")
        return next((figures[name] for name in names if name in figures), None)

    is_bandpass = spec.amplifier.topology == "bandpass"
    rows = _SIXTEEN_CHANNEL_CHIP if is_bandpass else _amplifier_rows(spec)
    return [Row(name, published, ours(key)) for name, published, key in rows]
