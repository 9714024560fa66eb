"""Electrodes, each a resistance in series with a leaky capacitance."""

from typing import NamedTuple


class Electrode(NamedTuple):
    capacitance_f: float
    parallel_ohms: float
    series_ohms: float


# Not a fit: 1 MΩ at 1 kHz, nearly all of it capacitive, as a metal tip is.
MICROELECTRODE = Electrode(160e-12, 100e9, 100e3)
# Published fits. Where the source gives a bound, the bound; where a range, its noisier end.
ELECTRODES = {
    "nex100_in_vivo": Electrode(34e-9, 4.68e6, 67.8e3),
    "ms306_in_vivo": Electrode(90e-9, 552e3, 119e3),
    "nex100_in_vitro": Electrode(22.7e-9, 7e6, 119e3),
    "ms306_in_vitro": Electrode(17e-9, 4.7e6, 95.5e3),
    "nex100_5_months": Electrode(74e-9, 2.2e6, 113e3),
    "medtronic_3387": Electrode(10e-6, 5e3, 500),
    "multielectrode_array": Electrode(12e-12, 6e12, 5e3),
    "microelectrode_1m": MICROELECTRODE,
}
# Its impedance is the lowest, and a recording already holds the noise of its own electrode.
DEFAULT_ELECTRODE = "medtronic_3387"
