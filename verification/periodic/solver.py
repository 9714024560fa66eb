"""Periodic AC and noise analysis, by the adjoint of d(C·v)/dt + G·v = i over one clock period.

C and G are constant within a phase, and each net keeps its charge as the phase changes. One
solution gives what a current into any net, at any moment of the period, adds to the output at one
frequency. Its mean over the period is a transfer function. Its mean square gives white noise with
every band folded in, and its harmonics give 1/f noise band by band.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.periodic.elements import GROUND, Element

Pattern = Mapping[str, float]  # a weight for each of some nets

_FIRST_STEP_S, _GROWTH, _STEPS_A_PHASE = 1e-13, 1.5, 40
_BANDS = np.arange(-15, 16)  # of 1/f noise. The rest counts as if it lay in the next
_SLOWEST_HZ = 1e-3


def _steps(duration_s: float) -> Curve:
    """Graded towards both edges, so that some step meets every time constant."""
    longest_s = duration_s / _STEPS_A_PHASE
    count = int(np.log(longest_s / _FIRST_STEP_S) / np.log(_GROWTH))
    edge = _FIRST_STEP_S * _GROWTH ** np.arange(count + 1)
    middle_s = duration_s - 2 * edge.sum()
    middle = int(np.ceil(middle_s / longest_s))
    return np.asarray(np.r_[edge, np.full(middle, middle_s / middle), edge[::-1]])


class _Step(NamedTuple):
    phase: int
    length_s: float
    implicit: float  # 1/2 is the midpoint rule, which keeps the noise's energy at any step
    inverse: Curve
    carried: Curve  # the adjoint at the step's start, from that at its end


@dataclass(frozen=True)
class Sensitivity:
    """Of one output, at each of `frequency_hz`, to a current into each net."""

    network: "Network"
    frequency_hz: Curve
    ohms: Curve  # [net, step, frequency]

    def _of(self, currents: Pattern) -> Curve:
        index = self.network.index
        terms = [weight * self.ohms[index[n]] for n, weight in currents.items() if n != GROUND]
        return np.asarray(sum(terms, np.zeros_like(self.ohms[0])))

    def _across(self, element: Element) -> Curve:
        a, b = element.nets[:2]
        return np.asarray(self._of({a: 1}) - self._of({b: 1}))

    def _by_step(self, by_phase: Sequence[float]) -> Curve:
        return np.asarray(np.array(by_phase)[self.network.phases % len(by_phase)])

    def transfer(self, currents: Pattern, band: int = 0) -> Curve:
        """From currents that lie `band` clock frequencies above the output."""
        return np.asarray(self.network.harmonics(np.array([band]))[0] @ self._of(currents))

    def white(self, element: Element, density: Sequence[float]) -> Curve:
        """The output's power density, from a white current across `element` in each phase."""
        weights = self.network.shares * self._by_step(density)
        return np.asarray(weights @ np.abs(self._across(element)) ** 2)

    def flicker(self, element: Element) -> Curve:
        network, exponent = self.network, element.flicker_exponent
        carried = np.sqrt(self._by_step(element.flicker))[:, None] * self._across(element)
        by_band = np.abs(network.harmonics(_BANDS) @ carried) ** 2
        source_hz = np.abs(self.frequency_hz + _BANDS[:, None] / network.period_s)
        near = (by_band * np.maximum(source_hz, _SLOWEST_HZ) ** -exponent).sum(axis=0)
        rest = np.maximum(network.shares @ np.abs(carried) ** 2 - by_band.sum(axis=0), 0)
        return np.asarray(near + rest * ((_BANDS[-1] + 1) / network.period_s) ** -exponent)


class Network:
    """`durations_s` are those of the phases, in their order."""

    def __init__(self, elements: Iterable[Element], durations_s: Sequence[float]) -> None:
        self.elements = tuple(elements)
        nets = dict.fromkeys(net for each in self.elements for net in each.nets if net != GROUND)
        self.index = {net: row for row, net in enumerate(nets)}
        self.period_s = sum(durations_s)
        self._steps = [s for p, time_s in enumerate(durations_s) for s in self._phase(p, time_s)]
        lengths_s = np.array([step.length_s for step in self._steps])
        self.phases = np.array([step.phase for step in self._steps])
        self.shares = lengths_s / self.period_s
        self._times_s = np.cumsum(lengths_s) - lengths_s / 2

    def _phase(self, phase: int, duration_s: float) -> list[_Step]:
        size = len(self.index)
        siemens, farads = np.zeros((2, size + 1, size + 1))
        for element in self.elements:
            rows = np.array([self.index.get(net, size) for net in element.nets])
            for matrix, values in ((siemens, element.siemens), (farads, element.farads)):
                np.add.at(matrix, (rows[:, None], rows), values[phase % len(values)])
        siemens, farads = siemens[:size, :size].T, farads[:size, :size].T
        made: dict[float, _Step] = {}
        lengths_s = _steps(duration_s).tolist()
        for length_s in set(lengths_s):
            # Backward Euler at each edge: a net with no capacitance would otherwise ring for ever.
            implicit = 1 if length_s == _FIRST_STEP_S else 0.5
            inverse = np.linalg.inv(farads / length_s + implicit * siemens)
            carried = np.eye(size) - inverse @ siemens
            made[length_s] = _Step(phase, length_s, implicit, inverse, carried)
        return [made[length_s] for length_s in lengths_s]

    def harmonics(self, bands: Curve) -> Curve:
        turns = np.outer(bands, self._times_s / self.period_s)
        return np.asarray(self.shares * np.exp(2j * np.pi * turns))

    @cached_property
    def _over_a_period(self) -> Curve:
        whole = np.eye(len(self.index))
        for step in reversed(self._steps):
            whole = step.carried @ whole
        return whole

    @property
    def growth_per_s(self) -> float:
        """Of the least damped mode, from Floquet's multipliers. A stable circuit's is negative."""
        largest = np.abs(np.linalg.eigvals(self._over_a_period)).max()
        return float(np.log(largest) / self.period_s)

    def sensitivity(self, output: Pattern, frequency_hz: Curve) -> Sensitivity:
        """`output` weighs the voltages of some nets."""
        size = len(self.index)
        weights = np.zeros(size)
        for net, weight in output.items():
            weights[self.index[net]] = weight
        turning = np.exp(2j * np.pi * np.outer(self._times_s, frequency_hz))
        ohms = np.empty((size, *turning.shape), complex)

        def back_from(adjoint: Curve) -> Curve:
            for at, step in reversed(list(enumerate(self._steps))):
                # As pairs of reals, a real matrix takes half the work.
                earlier = (step.carried @ adjoint.view(float)).view(complex)
                earlier += np.outer(step.inverse @ weights, turning[at].conj())
                ohms[:, at] = (adjoint + step.implicit * (earlier - adjoint)) * turning[at]
                adjoint = earlier
            return adjoint

        forced = back_from(np.zeros((size, len(frequency_hz)), complex))
        turn = np.exp(2j * np.pi * frequency_hz * self.period_s)
        closing = turn[:, None, None] * np.eye(size) - self._over_a_period
        back_from(np.ascontiguousarray(np.linalg.solve(closing, forced.T[:, :, None])[:, :, 0].T))
        return Sensitivity(self, frequency_hz, ohms)
