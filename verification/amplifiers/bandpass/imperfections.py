"""What no device model holds, and silicon may: leakage from the summing nodes, and lossy MIM."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.pdk_sky130.netlist.spice import node
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, run
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.figures import amplifier_noise
from neuro130.verification.amplifiers.noise import CHARGE, band_power, noise_source, thermal_energy
from neuro130.verification.amplifiers.performance import (
    Performance,
    performance_run,
    read_performance,
)
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

LEAKS_A = {"30fa": 30e-15, "100fa": 100e-15, "300fa": 300e-15, "1pa": 1e-12}
LOSS_TANGENTS = {"3e-4": 3e-4, "1e-3": 1e-3}
_SHARES = 1.1, 0.9  # of the leak, from the two nodes
_RESCUE_MARGIN = 1.4  # over the mean leak: the worse node's, and a channel's mismatch


class Leaky(NamedTuple):
    noise_v: float = math.nan  # at the input
    offset_v: float = math.nan  # at the output
    highpass_hz: float = math.nan


def measure_leaky(
    front_end: FrontEnd, found: Performance, codes: Codes, leak_a: float, folder: Path
) -> Leaky:
    """Both summing nodes leak to ground, 20% apart, each with its shot noise.

    The devices that replace the charge have their own noise, from the new operating point.
    """
    corner, band_hz = found.corner, found.noise.band_hz
    netlist, analyses = performance_run(front_end, codes, corner, band_hz)
    cards = [netlist]
    for net, share in zip(map(node, front_end.hints.summing_nodes), _SHARES, strict=True):
        shot_ohms = 2 * thermal_energy(corner) / (CHARGE * share * leak_a)
        cards.append(f"ileak_{net} xa.{net} 0 {share * leak_a:.6g}")
        cards += noise_source(f"leak_{net}", f"xa.{net}", "0", shot_ohms)
    results = run("\n".join(cards), analyses, corner, folder)
    leaky = read_performance(front_end, codes, corner, band_hz, results)
    offset_v = abs(leaky.voltages["out_p"] - leaky.voltages["out_n"])
    return Leaky(leaky.noise_v, offset_v, leaky.response.highpass_hz)


def rescue_code(front_end: FrontEnd, table: dict[int, float], leak_a: float) -> int:
    """The lowest `highpass` at which the pseudo-resistor, whose current ends at kT/q over its
    resistance, carries the whole leak. The highest code if none does.
    """
    feedback_f = front_end.parameters.input_capacitance / front_end.parameters.gain
    thermal_v = thermal_energy(NOMINAL) / CHARGE
    least_hz = _RESCUE_MARGIN * leak_a / (2 * math.pi * feedback_f * thermal_v)
    return min((code for code, hertz in table.items() if hertz >= least_hz), default=max(table))


def lossy_noise_v(front_end: FrontEnd, found: Performance, loss_tangent: float) -> float:
    """With the noise current 4kT·ωC·tan δ of the input and the feedback capacitors."""
    parameters, noise = front_end.parameters, found.noise
    lossy_f = 2 * parameters.input_capacitance * (1 + 1 / parameters.gain)
    omega = 2 * np.pi * noise.frequency_hz
    current = 4 * thermal_energy(found.corner) * omega * lossy_f * loss_tangent
    gain = np.array([found.response.at(hertz) for hertz in noise.frequency_hz])
    added = current * (gain / (omega * parameters.input_capacitance)) ** 2
    total = band_power(noise.frequency_hz, noise.density**2 + added, noise.band_hz)
    return math.sqrt(total) / found.response.gain


def _cases(campaign: Campaign) -> Iterator[tuple[str, Codes, float]]:
    """Each leak in the widest mode, and then at the code that rescues it."""
    codes, table = campaign.settings[campaign.widest], dict(campaign.tuning.highpass_hz)
    for name, leak_a in LEAKS_A.items():
        yield f"leaky.{name}", codes, leak_a
        if table:
            code = max(codes.highpass, rescue_code(campaign.front_end, table, leak_a))
            yield f"leaky.{name}.rescued", codes._replace(highpass=code), leak_a


def leakage_jobs(campaign: Campaign) -> Iterator[Job]:
    if found := campaign.value(f"{campaign.widest}.performance"):
        for name, codes, leak_a in _cases(campaign):
            yield Job(name, measure_leaky, (campaign.front_end, found, codes, leak_a))


def note_imperfections(campaign: Campaign, table: ResultsTable) -> None:
    widest = campaign.widest
    of = amplifier_noise(campaign.limits.of_mode(widest).noise_band, f"the amplifier in {widest}")
    for name, codes, _ in _cases(campaign):
        leaky: Leaky = campaign.value(name, Leaky())
        table.note(f"{name}.noise", leaky.noise_v, "µVrms", of)
        table.note(f"{name}.offset", leaky.offset_v, "mV", "at the output")
        table.note(f"{name}.highpass", leaky.highpass_hz, "Hz")
        table.note(f"{name}.highpass_code", codes.highpass, "")
    found = campaign.value(f"{widest}.performance")
    for name, tangent in LOSS_TANGENTS.items():
        noise_v = lossy_noise_v(campaign.front_end, found, tangent) if found else math.nan
        table.note(f"loss_tangent.{name}.noise", noise_v, "µVrms", of)
