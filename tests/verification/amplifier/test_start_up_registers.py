"""The start-up bench gives the amplifier no setting before a host could have written it."""

import numpy as np

from neuro130.analog.parameters import AmplifierParameters
from neuro130.pdk_sky130.spice import node
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.transients import configured_late, pwl


def test_the_registers_go_from_their_reset_values_to_the_mode_s(tmp_path):
    front_end, codes = FrontEnd.schematic(AmplifierParameters()), Codes(19, 39, 27, 0, 29)
    netlist = bench(front_end, codes, NOMINAL, power_up=pwl((1e-4, 1.8)))
    late = configured_late(netlist, front_end, codes, 2e-4)
    found = run(late, {"tran": "tran 2e-5 3e-4"}, NOMINAL, tmp_path)["tran"]
    for port in front_end.register_bits:
        volts = np.interp([1.5e-4, 3e-4], found["time"], found[f"v({node(port)})"])
        assert [round(v / 1.8) for v in volts] == [Codes(128, 128).bit(port), codes.bit(port)]
