"""What each topology's paper reports. None stands where it reports nothing."""

from typing import NamedTuple


class Paper(NamedTuple):
    """Named as the figures of `compare`, and in their units."""

    gain: float  # dB
    highpass: float  # Hz
    lowpass: float  # Hz
    noise: float  # µVrms
    power: float  # µW
    nef: float
    supply: float | None  # V
    area: float | None = None  # mm²
    input_impedance: float | None = None  # MΩ at 15 Hz
    largest_artifact: float | None = None  # mV peak
    lfp_noise: float | None = None  # µVrms from 1 to 200 Hz
    differential_impedance: float | None = None  # MΩ at 15 Hz

    @property
    def pef(self) -> float | None:
        return round(self.nef**2 * self.supply, 1) if self.supply else None


# By topology, then by the mode that the paper measured.
PAPERS = {
    "bandpass": {
        "wideband": Paper(39.6, 0.2, 8200, 1.94, 40, 2.9, 3.3),
        "eeg": Paper(39.6, 0.2, 140, 1.65, 1.1, 3.2, 3.3),
    },
    "telescopic": {"wideband": Paper(22.53, 0.0412, 8600, 3.99, 6.73, 2.04, None, area=0.15)},
    "folded_cascode": {
        "spike": Paper(40.8, 45, 5320, 3.06, 7.56, 2.67, 2.8, area=0.16),
        "lfp": Paper(40.9, 0.392, 295, 1.66, 2.08, 3.21, 2.8, area=0.16),
    },
    "autozero": {"spike": Paper(39, 600, 100e3, 2.7, 90, 3.7, 1.5, area=0.1125)},
    "chopper": {
        "wideband": Paper(
            26.06, 0.1, 5000, 2.54, 3.636, 2.07, 1.8, lfp_noise=0.58, differential_impedance=958
        )
    },
}
