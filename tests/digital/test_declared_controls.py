"""One declaration of each kind, followed to the Verilog, the driver and the analog blocks."""

import pickle
from dataclasses import dataclass, replace

import klayout.db as db
import pytest

from neuro130.digital import register_map, registers
from neuro130.digital.conversion import fit_mode, mode_obstacles, timing_for
from neuro130.digital.design import DigitalParameters, macros, rtl_sources
from neuro130.digital.driver import Chip, LinkError
from neuro130.digital.first_order import FIRST_ORDER
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.ports import Port
from neuro130.digital.registers import CHANNEL_BITS, ChannelBit, Field, Register
from neuro130.digital.sources import Source
from neuro130.digital.synthesis import synthesise
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Tuning
from neuro130.layout.block import Block, Pin
from neuro130.layout.chip.core import Blocks, draw_core
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.report.page import write
from neuro130.scripts.spec import Spec
from neuro130.verification.benches.proofs import prove
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources, run_bench
from neuro130.verification.benches.suites import Suite, verify_rtl
from neuro130.verification.host_settings import StoredRegisters

TEST = Register("TEST", (Field("tone", 4, 2, "Size of the test tone", 2, analog=True),), 0x09)
PROBE = ChannelBit("probe", 0x0A, "Joins the channel to the test tone")
CHIP = DigitalParameters(channels=3, max_bits=7, controls=(TEST, PROBE))
BENCH = """
import cocotb
from cocotb.task import bridge
from neuro130.digital.driver import Chip
from neuro130.verification.benches.buses import SpiMaster, power_up
from neuro130.verification.benches.settings import Settings

@cocotb.test
async def by_name(dut):
    spi = SpiMaster(dut, 1e6)
    await power_up(dut, 8.192e6)
    chip = await bridge(Chip)(spi.transport, Settings.load().tuning)
    assert (dut.tone.value, dut.probe.value, dut.enable.value) == (2, 0b000, 0b111)
    await bridge(chip.write)(tone=1, probe=[0, 1], enable=[1, 2], lowpass=9)
    assert (dut.tone.value, dut.probe.value, dut.enable.value) == (1, 0b011, 0b110)
    found = [await bridge(chip.read)(name) for name in ("tone", "probe", "enable", "lowpass")]
    assert found == [1, [0, 1], [1, 2], 9]
"""


def test_the_driver_sets_each_by_name_and_the_verilog_drives_its_port(tmp_path):
    (bench := tmp_path / "by_name.py").write_text(BENCH)
    assert run_bench(bench, tmp_path / "run", CHIP).passed == ("by_name",)


def test_the_benches_and_the_proof_follow_the_map(tmp_path):
    assert prove("read_back", CHIP, tmp_path / "proof").status == "pass"
    sources = core_sources(CHIP)
    suite = Suite("channel_controls", sources, Settings(parameters=CHIP))
    assert suite.check(tmp_path / "sound").status == "pass"
    faulty = sources["channel_controls.v"].replace("if (column_enable_select[1]) ", "")
    suite = replace(suite, sources=sources | {"channel_controls.v": faulty})
    assert suite.check(tmp_path / "faulty").status == "fail"


@pytest.mark.slow
def test_every_bench_passes_with_both(tmp_path):
    results = verify_rtl(CHIP, {"spike": DEFAULT_MODES["spike"]}, tmp_path)
    assert results.passed, results.checks


def test_declared_for_every_chip_they_are_in_the_datasheet(tmp_path, monkeypatch):
    monkeypatch.setattr(register_map, "REGISTERS", (*registers.REGISTERS, TEST))
    monkeypatch.setattr(register_map, "CHANNEL_BITS", (*registers.CHANNEL_BITS, PROBE))
    write(Spec(), {}, tmp_path)
    (page,) = tmp_path.rglob("index.html")
    for text in (
        "0x09 TEST",
        "<code>tone</code>",
        TEST["tone"].meaning,
        "0x0A PROBE",
        PROBE.meaning,
    ):
        assert text in page.read_text(encoding="utf-8")


def outline(name, left, right, folder):
    """A block that has only pins."""
    layout = db.Layout()
    layout.create_cell(name).shapes(layout.layer(235, 4)).insert(db.Box(0, 0, 50_000, 100_000))
    layout.write(str(gds := folder / f"{name}.gds"))
    sides = {"left": left, "right": right}
    pins = (Pin(p, s, 10_000 + 1500 * k, 400) for s in sides for k, p in enumerate(sides[s]))
    return Block(Circuit(name, (*left, *right), ()), gds, 50_000, 100_000, tuple(pins))


def test_each_is_wired_to_the_analog_port_of_its_name(tmp_path):
    blocks = {}
    for macro in macros(CHIP):
        others = [bit for p in macro.ports for bit in p.bits if bit not in macro.left_ports]
        blocks[macro.name] = outline(
            macro.name, macro.left_ports, (*others, "vccd", "vssd"), tmp_path
        )
    controls, supplies = ("tone[0]", "tone[1]", "probe", "enable"), ("vdda", "vssa")
    analog = {
        "amplifier": (("in_p", "in_n"), ("out_p", "out_n", *controls, *supplies)),
        "modulator": (("in_p", "in_n", *supplies), [p.name for p in FIRST_ORDER.modulator_ports]),
        "bias": (supplies, ()),
    }
    blocks |= {name: outline(name, *sides, tmp_path) for name, sides in analog.items()}
    core = draw_core("core", CHIP, (3,), Blocks(**blocks), tmp_path / "core.gds")

    assert set(controls) <= set(CHIP.control_nets)
    column, controller = map(core.circuit.part, ("column_0", "controller"))
    channels = [part for part in column.circuit.parts if part.circuit.name == "channel"]
    assert len(channels) == 3
    for channel in channels:
        amplifier, _, logic = channel.circuit.parts
        assert amplifier.connections["probe"] == logic.connections["probe"]
        tone = column.connections[channel.connections[amplifier.connections["tone[1]"]]]
        assert tone == controller.connections["tone[1]"]
    assert {"probe_0", "probe_2", "tone[0]", "column0_enable_select[1]"} <= core.wiring.keys()


@pytest.mark.parametrize(
    ("control", "cause"),
    [
        (replace(PROBE, address=0x08), "address 0x08 is taken by the register ENABLE"),
        (replace(PROBE, address=0x80), "from 0 to 0x7F"),
        (replace(PROBE, name="gain"), "field gain is taken by the register TIMING"),
        (replace(PROBE, name="a; b"), "letters, digits"),
        (replace(PROBE, reset=2), "0 or 1"),
        (replace(TEST, fields=(Field("tone", 23, 2, "", 0),)), "24 bits"),
        (replace(TEST, fields=(*TEST.fields, Field("hum", 5, 1, "", 0))), "hum overlaps"),
        (replace(TEST, fields=(Field("tone", 0, 2, ""),)), "needs a reset value"),
        (replace(TEST, fields=(Field("tone", 0, 2, "", 4),)), "from 0 to 3"),
    ],
)
def test_a_declaration_that_cannot_be_is_refused(control, cause):
    with pytest.raises(ValueError, match=cause):
        DigitalParameters(controls=(control,))


def test_the_driver_refuses_before_it_writes_and_sees_a_register_that_the_chip_lacks():
    tuning = Tuning.from_json(Tuning(32, {}, {}, {}).with_controls(CHIP.controls).to_json())
    chip = Chip(StoredRegisters(3, 7), tuning)
    for wrong in ({"tone": 4}, {"probe": [3]}, {"probe": 1}, {"tones": 1}, {"revision": 2}):
        with pytest.raises(InputError):
            chip.write(lowpass=1, **wrong)
    assert chip.read("lowpass") == 128
    plain = StoredRegisters(3, 7)
    deaf = Chip(lambda sent: plain(sent) if sent[0] < 9 else bytes(len(sent)), tuning)
    with pytest.raises(LinkError, match="TEST"):
        deaf.write(tone=1)


@dataclass(frozen=True)
class FixedTiming(Timing):
    @property
    def clocks(self):
        return 256 * self.prescale


OTHER = replace(
    FIRST_ORDER,
    decimator=Source(
        "weigher.v",
        """module weigher #(parameter MAX_BITS = 12) (
             input column_reset_n, enable, decision, column_sample, column_add_clk,
             input [7:0] column_weight, output sample, hold, output reg [MAX_BITS-1:0] count);
             assign {sample, hold} = {column_sample && enable, column_weight[7]};
             always @(posedge column_add_clk or negedge column_reset_n)
               if (!column_reset_n) count <= 0;
               else if (decision) count <= count + column_weight;
           endmodule""",
    ),
    sequencer=Source(
        "weights.v",
        """module weights #(parameter MAX_BITS = 12) (
             input clk, reset_n, halt, input [7:0] first, output reg [7:0] weight,
             output sample, add_clk, starting, finishing);
             assign {sample, add_clk, starting, finishing} = {!clk, clk, 1'b0, weight == 0};
             always @(negedge clk or negedge reset_n)
               if (!reset_n) weight <= 0;
               else weight <= halt ? first : weight - 1;
           endmodule""",
    ),
    modulator_ports=(Port("sample", "output"), Port("hold", "output"), Port("decision", "input")),
    buses=(Port("sample", "output"), Port("add_clk", "output"), Port("weight", "output", 8)),
    settings=(("first", "first_weight"),),
    timing=FixedTiming,
    controls=(Register("WEIGHT", (Field("first_weight", 0, 8, "", 255),), 0x10),),
    frame_format=2,
)


def test_another_converter_needs_only_its_own_declaration(tmp_path):
    chip = DigitalParameters(channels=2, max_bits=14, clock=7.68e6, converter=OTHER)
    mode = fit_mode(DEFAULT_MODES["wideband"].model_copy(update={"rate": 29e3, "bits": 14}), chip)
    assert (mode.rate, mode_obstacles(mode, chip)) == (30e3, [])
    assert timing_for(mode, chip) == FixedTiming(14, 1, 1)
    channel = macros(chip).channel_logic
    assert channel.left_ports == (*(bit.name for bit in CHANNEL_BITS), "sample", "hold", "decision")
    assert "column_weight[7]" in synthesise(channel, tmp_path / "gates").inputs
    assert "`define FRAME_FORMAT 4'd2" in rtl_sources(chip)["constants.vh"]
    chip = chip.model_copy(update={"converter": replace(OTHER, timing=Timing)})
    (bench := tmp_path / "counts.py").write_text(
        BENCH.partition("    assert")[0]
        + "    await bridge(chip.write)(first_weight=5)\n"
        + "    assert (dut.column0_weight.value, dut.hold.value) == (5, 0)\n"
    )
    assert run_bench(bench, tmp_path / "run", chip).passed == ("by_name",)


def test_the_parameters_survive_pickle_and_json():
    assert pickle.loads(pickle.dumps(CHIP)) == CHIP
    assert DigitalParameters.model_validate_json(CHIP.model_dump_json()) == CHIP
