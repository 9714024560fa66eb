"""The default chip's generated Verilog against the hand-written Verilog of the first release.

They must be equal until a host addresses a channel bit, or writes a register, that came later.
"""

import subprocess
from pathlib import Path

import pytest

from neuro130.digital.design import DigitalParameters, rtl_sources
from neuro130.digital.ports import read_ports
from neuro130.digital.registers import ENABLE, FIRST_REVISION, ID, REVISION, ChannelBit
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.verification.benches.equivalence import are_equivalent

pytestmark = pytest.mark.slow
RELEASE = "87194e2"
SIZES = [(1, 7), (16, 12), (33, 9), (1024, 16)]
LATER = [each for each in DigitalParameters().register_map.controls if each not in FIRST_REVISION]
RESTING = {"field_tone_half_period": 16, "divider.dividing": 1, "divider.elapsed": 16}
RESTING |= {"divider.second_half": 1, "field_test_pattern": 1, "source.synced": 1}
WATCH = """
  localparam LONGEST = 8 + (CHANNELS + 7) / 8 * 8;
  (* hierconn *) wire [$clog2((LONGEST > 32 ? LONGEST : 32) + 2)-1:0] \\dut.port.received ;
  (* hierconn *) wire [6:0] \\dut.port.address ;
  (* hierconn *) wire \\dut.port.write ;
  wire [6:0] address = \\dut.port.address ;
  wire using = \\dut.port.received >= 8 && ({bits}) || \\dut.port.write && ({registers});
  (* gclk *) wire step;
  reg was_used;
  wire used = was_used && reset_n;
  always @(posedge step) was_used <= used || using;
  assign compared = !used && !using;
"""


def as_released(macro, sources, released):
    """`wrapped` has the release's ports, and `stray`, which is high if a later output is.

    A channel has `enable` selected, as the controller must have it whenever it stores.
    """
    old, ports = (read_ports(each[f"{macro}.v"]) for each in (released, sources))
    later = [port for port in ports if port not in old]
    selects = [port.name for port in later if port.name.endswith("enable_select")]
    strays = [p.name for p in later if p.direction == "output" and p.name not in selects]
    values = ", ".join(
        f".{name}({name})" for name in ("CHANNELS", "MAX_BITS") if name in released[f"{macro}.v"]
    )
    lines = [f"  wire {port.range}inner_{port.name};" for port in ports]
    lines += [f"  {macro} {f'#({values})' * bool(values)} dut ("]
    lines += [", ".join(f".{port.name}(inner_{port.name})" for port in ports), ");"]
    for port in ports:
        if port.direction == "input":
            level = port.name if port in old else int(port.name in selects)
            # Once nothing is compared the clock stops, so that the two never drift apart.
            level = "clk && !used" if (macro, level) == ("controller", "clk") else level
            lines.append(f"  assign inner_{port.name} = {level};")
        elif port in old:
            lines.append(f"  assign {port.name} = compared ? inner_{port.name} : 0;")
    strays = [f"|inner_{name}" for name in strays]
    if macro == "controller":
        tests = {True: [], False: []}
        for each in LATER:
            tests[isinstance(each, ChannelBit)].append(f"address == {each.address}")
        lines.append(
            WATCH.format(bits=" || ".join(tests[True]), registers=" || ".join(tests[False]))
        )
        storing = (
            f"inner_trunk_enable_clk && (inner_trunk_enable_store || address == {ENABLE.address})"
        )
        strays += [f"{storing} && inner_{name} != 1" for name in selects]
        # The divider's counter is too deep to search, so the claim also says that it rests.
        for name, width in RESTING.items() if "tone_divider.v" in sources else ():
            lines.append(f"  (* hierconn *) wire [{width - 1}:0] \\dut.{name} ;")
            strays.append(f"|\\dut.{name} ")
    else:
        lines.append("  assign compared = 1;")
    heading = "module wrapped #(parameter CHANNELS = 1, parameter MAX_BITS = 7) ("
    heading += ", ".join(port.declaration for port in old) + ", output wire stray);"
    lines.append(f"  assign stray = compared && ({' || '.join(['0', *strays])});")
    return sources | {"wrapped.v": "\n".join([heading, "  wire compared;", *lines, "endmodule"])}


def is_equal(macro, sources, released, chip, folder):
    field = ID["revision"]
    newer, older = (f"read_data[{field.span}] = {field.width}'d{n};" for n in (REVISION, 1))
    assert sources["register_file.v"].count(newer) == 1
    sources = sources | {"register_file.v": sources["register_file.v"].replace(newer, older)}
    both = (as_released(macro, each, released) for each in (released, sources))
    return are_equivalent("wrapped", *both, chip, folder)


@pytest.fixture(scope="module")
def released():
    def git(*arguments):
        run = subprocess.run(["git", *arguments], cwd=PACKAGE_ROOT, capture_output=True, text=True)
        if run.returncode:
            pytest.skip(f"this checkout has no commit {RELEASE}")
        return run.stdout

    files = git("ls-tree", "--name-only", RELEASE, "digital/rtl/").split()
    return {Path(file).name: git("show", f"{RELEASE}:{file}") for file in files}


@pytest.mark.parametrize(("channels", "max_bits"), SIZES)
@pytest.mark.parametrize("macro", ["channel_logic", "column_driver", "controller"])
def test_each_macro_is_proved_equal_for_all_time(released, tmp_path, macro, channels, max_bits):
    chip = DigitalParameters(channels=channels, max_bits=max_bits)
    assert is_equal(macro, rtl_sources(chip), released, chip, tmp_path)


@pytest.mark.parametrize(
    ("macro", "file", "text", "fault"),
    [
        ("channel_logic", "channel_controls.v", "enable <= 1'b1", "enable <= 1'b0"),
        ("column_driver", "column_driver.v", "= trunk_tally", "= trunk_boundary"),
        ("controller", "register_file.v", "field_trim <= 6'd32", "field_trim <= 6'd33"),
        ("channel_logic", "channel_controls.v", "watch <= 1'b0", "watch <= 1'b1"),
        ("controller", "register_file.v", "driven_ground <= 1'd0", "driven_ground <= 1'd1"),
        ("controller", "register_file.v", "test_pattern <= 1'd0", "test_pattern <= 1'd1"),
        ("controller", "register_file.v", "address == `ENABLE_ADDRESS", "address == 0"),
    ],
)
def test_a_planted_difference_is_not(released, tmp_path, macro, file, text, fault):
    chip = DigitalParameters()
    sources = rtl_sources(chip)
    assert text in sources[file]
    sources[file] = sources[file].replace(text, fault)
    assert not is_equal(macro, sources, released, chip, tmp_path)
