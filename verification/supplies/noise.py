"""The noise that switching adds at the electrodes, and the ripple that it leaves on the rails."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from neuro130.layout.chip.floorplan import Region
from neuro130.layout.decoupling.bank import DOMAINS, Bank
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.results import WARNING, Figure, Results, within
from neuro130.verification.supplies.currents import LARGEST, SIGNAL, Current, ripple_v
from neuro130.verification.supplies.network import Network

_RIPPLE_HZ = np.geomspace(1e4, 2e9, 33)


class Switching(NamedTuple):
    """Blocks of one domain that all switch at once. Each draws its share of `current`."""

    domain: str
    shares: Mapping[str, float]  # by the block's path
    current: Current


class Receiver(NamedTuple):
    """A channel across its band. The gains end at the amplifier's output."""

    hz: Curve
    gain: float  # of the signal, in the middle of the band
    common: Curve  # from its ground, against the tissue
    rails: Curve  # as `rail_gains` gives them


def _rails_of(network: Network, volts: Curve, blocks: Sequence[Region], cell: str) -> Curve:
    """[supply or ground, frequency, block]"""
    paths = [block.path for block in blocks if block.cell == cell]
    nodes = [[network.node(net, path) for path in paths] for net in DOMAINS["analog"]]
    return np.moveaxis(volts[:, nodes], 1, 0)


def _paths(network: Network, volts: Curve, blocks: Sequence[Region], at: Receiver) -> Curve:
    """[path, frequency, channel]: the volts at the modulator's input for an ampere."""
    amplifier, modulator, bias = (
        _rails_of(network, volts, blocks, cell) for cell in ("amplifier", "modulator", "bias")
    )
    moved = np.broadcast_arrays(bias[0] - bias[1], *(amplifier - bias))
    return np.array(
        [
            at.common[:, None] * np.abs(amplifier[1]),
            (at.rails[:, :, None] * np.abs(moved)).sum(axis=0),
            np.abs(modulator[0] - modulator[1]),
        ]
    )


def _large_signal_warning(found: Figure, limit_v: float) -> dict[str, str]:
    """It follows the signal, and so is distortion, which the limit on noise does not judge."""
    if (check := within(found, high=1e6 * limit_v)).status == "pass":
        return {}
    return {
        f"{WARNING}supplies.near_full_scale": "Warning: with a large signal, what the supplies add"
        f" is beyond limits.harness.supply_noise: {check.detail}. Count it as distortion."
    }


def supply_noise(
    network: Network,
    blocks: Sequence[Region],
    sources: Mapping[str, Switching],
    receiver: Receiver,
    limit_v: float,
) -> Results:
    """Every path and every source adds in phase, at the worst frequency, in the worst channel."""
    loads = [
        {
            network.node(net, path): sign * share
            for path, share in each.shares.items()
            for net, sign in zip(DOMAINS[each.domain], (1, -1), strict=True)
        }
        for each in sources.values()
    ]
    slow, fast = (network.volts(loads, hz) for hz in (receiver.hz, _RIPPLE_HZ))
    figures, parts, largest = {}, [], []
    for index, (name, each) in enumerate(sources.items()):
        ohms = _paths(network, slow[..., index], blocks, receiver)
        parts.append(1e6 * ohms * each.current.in_band_a / receiver.gain)
        largest.append(1e6 * ohms * each.current.largest_a / receiver.gain)
        figures[f"noise.from_{name}"] = Figure(float(parts[-1].sum(axis=0).max()), "µVrms", "model")
        own = fast[:, [*loads[index]], index].reshape(len(_RIPPLE_HZ), -1, 2)
        across = own[..., 0] - own[..., 1]
        worst = across[:, np.abs(across).sum(axis=0).argmax()]
        peak_to_peak = float(np.ptp(ripple_v(each.current, _RIPPLE_HZ, worst)))
        figures[f"ripple.{name}"] = Figure(1e3 * peak_to_peak, "mVpp", "model")
    for name, part in zip(("electrodes", "amplifier", "modulator"), np.sum(parts, 0), strict=True):
        figures[f"noise.through_{name}"] = Figure(float(part.max()), "µVrms", "model")
    for name, found, level in (("noise", parts, SIGNAL), ("near_full_scale", largest, LARGEST)):
        of = f"at the electrodes, with one sine of {level:.0%} of full scale in every channel"
        figures[name] = Figure(float(np.sum(found, axis=(0, 1)).max()), "µVrms", "model", of)
    return Results(
        {"supplies.noise": within(figures["noise"], high=1e6 * limit_v)},
        {f"supplies.{name}": figure for name, figure in figures.items()},
        _large_signal_warning(figures["near_full_scale"], limit_v),
    )


def decoupling_figures(banks: Sequence[Bank], name: str) -> Results:
    farads = {domain: sum(b.farads for b in banks if b.domain == domain) for domain in DOMAINS}
    return Results(
        figures={f"{name}.{d}": Figure(1e12 * f, "pF", "layout") for d, f in farads.items()}
    )
