"""tuning.json: all that the host's driver needs to know of this chip."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.converters.parameters import ConverterParameters
from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.files import write_text
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.amplifiers.transients import RESET_SHARE
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.host_settings import check_host_settings
from neuro130.verification.results import Figure, Results

TUNING = "tuning.json"


def write_tuning(
    tuned: Tuned,
    model: BehaviouralModel,
    amplifier: AmplifierParameters,
    adc: ConverterParameters,
    modes: Mapping[str, Mode],
    digital: DigitalParameters,
    settling_s: float,
    path: Path,
    test_access: AccessConstants | None = None,
) -> tuple[Path, Results]:
    """`settling_s` is the amplifier's limit, of which the sign-off gives the reset a share."""
    # The gain is the peak of the response, which the corners of a narrower band pull down.
    broadest = max(modes, key=lambda name: modes[name].lowpass / modes[name].highpass)
    full_scale_uv = round(1e6 * model.full_scale_v / tuned.performances[broadest].response.gain, 1)
    tuning = replace(
        tuned.tuning.with_controls(digital.added_controls),
        reference_trim=model.reference_trim,
        clock_hz=digital.clock,
        modes=dict(modes),
        longest_tick_s=adc.longest_tick_s,
        shortest_tick_s=adc.shortest_tick_s or None,
        full_scale_uv=full_scale_uv,
        amplifier_reset_s=float(f"{RESET_SHARE * settling_s:.6g}"),
        max_serial_clock_hz=digital.max_serial_clock,
        channels=digital.channels,
        max_bits=digital.max_bits,
        topology=amplifier.topology,
        converter=adc.architecture,
        frame_format=digital.converter.frame_format,
        test_access=test_access,
        full_scale_v=round(model.full_scale_v, 5),
    )
    write_text(path, tuning.to_json())
    simulated = {
        name: found.codes._replace(reference_trim=model.reference_trim)
        for name, found in tuned.performances.items()
    }
    results = check_host_settings(path, simulated, tuned.tuning.amplifier_clock, modes, digital)
    results.figures["tuning.full_scale"] = Figure(full_scale_uv, "µV", model.source)
    return path, results
