"""The start-up bench gives the amplifier no setting before a host could have written it."""

from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.bias.reference import REFERENCE_TRIM
from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.verification.amplifiers import transients
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.transients import configured_late, pwl
from neuro130.verification.converters.circuits import reference_part


def test_the_registers_go_from_their_reset_values_to_the_mode_s(tmp_path):
    front_end, codes = FrontEnd.schematic(AmplifierParameters()), Codes(19, 39, 27, 0, 29)
    netlist = bench(front_end, codes, NOMINAL, power_up=pwl((1e-4, 1.8)))
    late = configured_late(netlist, front_end, codes, 2e-4)
    found = run(late, {"tran": "tran 2e-5 3e-4"}, NOMINAL, tmp_path)["tran"]
    for port in front_end.register_bits:
        volts = np.interp([1.5e-4, 3e-4], found["time"], found[f"v({node(port)})"])
        assert [round(v / 1.8) for v in volts] == [Codes(128, 128).bit(port), codes.bit(port)]


def test_a_mode_s_codes_have_both_trims_of_the_tuning():
    tuning = Tuning(27, {"a": Band(1, 100, 39, 19, 5)}, {}, {})
    assert Codes.of(tuning, "a") == Codes(19, 39, 27, 5, 32)
    assert Codes.of(replace(tuning, reference_trim=0), "a") == Codes(19, 39, 27, 5, 0)


@pytest.mark.parametrize("topology", Registry(Amplifier).names)
def test_the_reference_trim_reaches_no_amplifier(topology):
    """The build tunes the amplifier, and writes its netlists, before that trim is known."""
    front_end = FrontEnd.schematic(AmplifierParameters(topology=topology))
    reference = reference_part(front_end.bias)
    trimmed = [part for part in front_end.bias.parts if set(part.nets) & set(REFERENCE_TRIM)]
    assert trimmed and set(trimmed) <= set(reference.parts)
    assert set(reference.ports) & set(front_end.amplifier.ports) == {"vdda", "vssa"}


def test_an_output_below_ground_is_tried_again_and_never_taken_for_a_result(tmp_path, monkeypatch):
    steps = []

    def ramp_to(*ends_v):
        def run_once(_, analyses, *others):
            netlist = f"vout out_p 0 {pwl((1e-3, ends_v[min(len(steps), len(ends_v) - 1)]))}"
            steps.append(analyses["tran"])
            return run(netlist, analyses, *others)

        steps.clear()
        monkeypatch.setattr(transients, "run", run_once)
        return transients.run_transient("", 1e-5, 2e-3, NOMINAL, tmp_path, 60)

    assert ramp_to(-0.8, 0.6)["v(out_p)"][-1] == pytest.approx(0.6)
    assert len(set(steps)) == 2
    with pytest.raises(ToolError, match="false solution"):
        ramp_to(-0.8)
