"""What a host must know of a chip's test access. It is `test_access` in tuning.json."""

import cmath
import math
from dataclasses import dataclass


@dataclass(frozen=True)
class AccessConstants:
    """Simulated for a typical die at `frequency_hz`, with the other input held still."""

    frequency_hz: float
    injector_farads: float  # from the tone to an electrode
    signal_ratio: float  # the input that equals the test signal, for each volt of one side's tone
    signal_degrees: float
    input_farads: float  # with `input_siemens`, the channel's own load on an electrode
    input_siemens: float
    floor_ohms: tuple[float, float]  # what a shorted input reads through strays: real, imaginary
    tone_shares: tuple[float, ...]  # of the analog supply, by `tone_size`
    drive_shares: tuple[float, float]  # of the same: direct drive's low and high level
    pad_offset_v: float  # of the test pad's buffer, at 3/8 of the supply
    pad_sources: tuple[str, ...]  # by `pad_source`

    @property
    def signal(self) -> complex:
        return cmath.rect(self.signal_ratio, math.radians(self.signal_degrees))

    def impedance(self, reading: complex, stray_farads: float = 0.0) -> complex:
        """Of the electrode, in ohms, at about `frequency_hz`.

        `reading` is the channel's phasor under `impedance_test` over that under `test_signal`,
        each for the same tone. `stray_farads` is that of the pad, the package and the board.
        """
        turning = 2j * math.pi * self.frequency_hz
        whole_ohms = reading * self.signal / (turning * self.injector_farads)
        whole_ohms -= complex(*self.floor_ohms)
        own_siemens = self.input_siemens + turning * (self.input_farads + stray_farads)
        return whole_ohms / (1 - whole_ohms * own_siemens)
