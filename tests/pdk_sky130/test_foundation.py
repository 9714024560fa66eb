import pytest

from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, Resistor
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.files import atomic_path, cached_folder
from neuro130.pdk_sky130.netlist.spice import simulation_netlist
from neuro130.pdk_sky130.parameters import parse_quantity
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools import run_tool
from neuro130.pdk_sky130.tools.ngspice import simulate


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("8.2k", "Hz", 8200),
        ("8.2 khz", "Hz", 8200),
        ("1 MHz", "Hz", 1e6),
        ("200 mHz", "Hz", 0.2),
        ("400 fF", "F", 4e-13),
        ("-60 dB", "dB", -60),
    ],
)
def test_quantities_take_engineering_spelling(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize("text", ["40 pH", "1,5 pF", "nan", "inf", "1e999", "k", "", True, None])
def test_what_is_not_a_quantity_is_refused(text):
    with pytest.raises(ValueError, match="expected a number in F"):
        parse_quantity(text, "F")


def test_a_dummy_that_could_conduct_is_refused():
    circuit = Circuit("c", ("a", "vssa"), ())
    assert circuit.with_dummies((Fet("d", "nfet_01v8", "a", "vssa", "vssa", "vssa", 1, 1),)).parts
    for live in (
        Fet("d", "nfet_01v8", "a", "a", "vssa", "vssa", 1, 1),
        Capacitor("d", "a", "b", 5),
    ):
        with pytest.raises(ValueError, match="would change the circuit"):
            circuit.with_dummies((live,))


def test_nets_that_spice_would_join_are_refused():
    with pytest.raises(ValueError, match="net names used twice: out"):
        Circuit("c", ("out",), (Capacitor("c1", "Out", "out", 5),))


def test_fingers_segments_and_units_all_count_in_simulation(tmp_path):
    def load(name, count):
        parts = (
            Fet("m", "nfet_01v8", "d", "d", "s", "s", 1, 1, count),
            Resistor("r", "res_high_po", "r", "s", "s", 10, count),
            Capacitor("c", "c", "s", 10, count),
        )
        return Circuit(name, ("d", "r", "c", "s"), parts)

    cards = [simulation_netlist(load("one", 1), load("three", 3))]
    for name in ("one", "three"):
        cards += [f"v{port}{name} {port}{name} 0 dc 0.8 ac 1" for port in "drc"]
        cards.append(f"x{name} d{name} r{name} c{name} 0 {name}")
    found = simulate("\n".join(cards), {"ac": "ac lin 1 1k 1k"}, Corner(), tmp_path)["ac"]
    ratios = [abs(found[f"i(v{port}three)"][0] / found[f"i(v{port}one)"][0]) for port in "drc"]
    assert ratios == pytest.approx([3, 1 / 3, 3], rel=0.02)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(OSError), atomic_path(path) as draft:
        draft.write_text("half")
        raise OSError
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_the_users_cache_is_filled_once_and_again_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path))
    fills = []

    def deck():
        return (
            cached_folder("x", lambda at: fills.append((at / "deck").write_text("whole"))) / "deck"
        )

    assert deck().read_text() == deck().read_text() == "whole" and len(fills) == 1
    deck().write_text("cut")
    assert deck().read_text() == "whole" and len(fills) == 2


@pytest.mark.parametrize(
    ("script", "cause"),
    [("exit 3", "status 3"), ("kill -SEGV $$", "signal 11"), ("sleep 60", "did not finish")],
)
def test_a_tool_that_fails_names_its_cause_and_its_log(tmp_path, script, cause):
    limit_s = 0.2 if "sleep" in script else 60
    with pytest.raises(ToolError, match=f"{cause}.*tool.log"):
        run_tool(["sh", "-c", script], cwd=tmp_path, log=tmp_path / "tool.log", timeout_s=limit_s)
