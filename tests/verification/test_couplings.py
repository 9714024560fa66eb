from neuro130.pdk_sky130.circuit import Parasitic
from neuro130.verification.couplings import grounded_couplings

WIRING = (
    Parasitic("y", "x", 8),
    Parasitic("x", "y", 16),
    Parasitic("x", "z", 2),
    Parasitic("vssa", "x", 1),
)


def is_large(parasitic):
    return parasitic.farads > 4


def test_a_small_coupling_goes_to_ground_from_both_of_its_ends():
    found = grounded_couplings(WIRING, is_large)
    assert set(found) == {("x", "y", 24), ("vssa", "x", 3), ("vssa", "z", 2)}


def test_a_net_that_is_left_out_still_loads_its_neighbour():
    found = grounded_couplings(WIRING, is_large, nets={"x", "y"})
    assert set(found) == {("x", "y", 24), ("vssa", "x", 3)}
