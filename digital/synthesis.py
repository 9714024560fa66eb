"""Map Verilog to standard cells with yosys, and prove a netlist equal to its source.

Mapping is for area alone. It needs no Liberty, so no characterisation can change the layout.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neuro130.digital.design import Macro
from neuro130.digital.netlist import CONSTANTS, GROUND, POWER, Gate, Names, Netlist
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.pdk_sky130.files import write_text
from neuro130.pdk_sky130.process.cells import BUFFERS, CELLS, DIODE, GATES, LOGIC, REGISTERS, Cell
from neuro130.pdk_sky130.tools import run_tool

# Newer versions of yosys leave a cell for each flattened module.
_FLATTEN = "flatten; delete t:$scopeinfo"
_FOLDER, _OWN_FOLDER = "<folder>", Path("/proc/self/cwd")
_TIMEOUT_S = 300
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*", re.A)
_SITES_PER_PIN = 1.5  # a pin costs wire, which takes room too
_ABC_SCRIPT = "strash\ndc2\n&get -n\n&dch\n&nf -R 10000 -C 32\n&put\n"


def _model(cell: Cell) -> str:
    """A cell's behaviour, for yosys, which cannot read the vendor's primitives."""
    ports = [f"input {pin}" for pin in cell.inputs]
    body = ""
    if cell.function:
        ports.append(f"output {cell.output}")
        body = f"assign {cell.output} = {cell.function};"
    elif cell.storage:
        clock, rising, reset, reset_value = cell.storage
        ports.append("output reg Q")
        edge = f"{'posedge' if rising else 'negedge'} {clock}"
        clear = f", negedge {reset}) if (!{reset}) Q <= {int(reset_value)}; else" if reset else ")"
        body = f"always @({edge}{clear} Q <= D;"
    return f"module {cell.name} ({', '.join(ports)}); {body} endmodule\n"


def _register_map(cell: Cell) -> tuple[str, str]:
    """The yosys primitive that a register stands for, and the rule that replaces it."""
    assert cell.storage is not None
    clock, rising, reset, reset_value = cell.storage
    pins = {clock: "C", "D": "D"} | ({reset: "R"} if reset else {})
    style = ("P" if rising else "N") + (f"N{int(reset_value)}" if reset else "")
    primitive = f"$_DFF_{style}_"
    wiring = ", ".join(f".{pin}({port})" for pin, port in pins.items())
    return primitive, (
        f"module \\{primitive} (input {', '.join(pins.values())}, output Q);\n"
        f"  {cell.name} _TECHMAP_REPLACE_ ({wiring}, .Q(Q));\nendmodule\n"
    )


def _genlib() -> str:
    lines = ["GATE zero 0 Y=CONST0;", "GATE one 0 Y=CONST1;"]
    for cell in (*GATES, BUFFERS[1]):
        function = str(cell.function).replace(" & ", "*").replace(" | ", "+")
        area = cell.outline.sites + _SITES_PER_PIN * (len(cell.inputs) + 1)
        lines.append(
            f"GATE {cell.name} {area} {cell.output}={function}; PIN * UNKNOWN 1 999 1 0 1 0"
        )
    return "\n".join(lines) + "\n"


def _read_source(design: Macro, folder: Path) -> list[str]:
    """Copy the source beside the script, which so holds no path, and elaborate it."""
    texts = design.texts
    stems = (Path(name).stem for name in texts)
    for name in (design.name, *dict(design.parameters), *stems):
        if not _IDENTIFIER.fullmatch(name):
            raise InputError(f"{name!r} is not a Verilog identifier")
    for name, text in texts.items():
        write_text(folder / "source" / name, text)
    write_text(folder / "cells.v", "".join(map(_model, (*LOGIC, DIODE))))
    modules = (f"source/{name}" for name in texts if name.endswith((".v", ".sv")))
    values = (f"-chparam {name} {int(value)}" for name, value in design.parameters)
    return [
        f"read_verilog -defer -sv -Isource {' '.join(modules)}",
        f"hierarchy -check -top {design.name} {' '.join(values)}",
        f"rename -top {design.name}",
        "proc -norom",
        # Every x, such as a bit that is out of range, is 0, so the proof and the gates agree on it.
        *("opt_clean", "memory_collect", "memory_map"),
        *("chtype -map $shiftx $shift", "setundef -zero"),
    ]


def _run_yosys(name: str, commands: list[str], folder: Path) -> str:
    write_text(folder / f"{name}.ys", "\n".join(commands) + "\n")
    log = folder / f"{name}.log"
    # abc is started through a shell, with the path of its scratch folder unquoted.
    return run_tool(
        ["yosys", "-s", f"{name}.ys"],
        cwd=folder,
        log=log,
        timeout_s=_TIMEOUT_S,
        env={"TMPDIR": "."},
    )


@contextmanager
def _plain_path(folder: Path) -> Iterator[str]:
    """A path to Yosys's folder with none of the user's text, which abc would split at a space."""
    if _OWN_FOLDER.exists():
        yield str(_OWN_FOLDER)
        return
    with tempfile.TemporaryDirectory(prefix="neuro130-") as scratch:  # macOS has no /proc
        alias = Path(scratch) / "synthesis"
        alias.symlink_to(folder.resolve())
        yield str(alias)


def synthesise(design: Macro, folder: Path) -> Netlist:
    """The design in standard cells, with one buffer before each output and none elsewhere."""
    maps = dict(map(_register_map, REGISTERS))
    write_text(folder / "registers.v", "".join(maps.values()))
    write_text(folder / "gates.genlib", _genlib())
    write_text(folder / "area.abc", _ABC_SCRIPT)
    commands = [
        "read_verilog -lib cells.v",
        *_read_source(design, folder),
        _FLATTEN,
        "check -assert",
        # The proof pairs registers by name, so they must keep their meaning: no recoding.
        "opt -nodffe -nosdff",
        "wreduce",
        "alumacc",
        "memory",
        "techmap",
        "opt -nodffe -nosdff",
        "dfflegalize " + " ".join(f"-cell {primitive} x" for primitive in maps),
        "techmap -map registers.v",
        f"abc -genlib {_FOLDER}/gates.genlib -script {_FOLDER}/area.abc",
        "setattr -mod -unset keep_hierarchy",
        "setattr -unset keep_hierarchy",
        _FLATTEN,
        "setundef -zero",
        "opt_clean",
        "write_json mapped.json",
    ]
    with _plain_path(folder) as plain:
        _run_yosys("synthesis", [line.replace(_FOLDER, plain) for line in commands], folder)
    modules = json.loads((folder / "mapped.json").read_text(encoding="utf-8"))["modules"]
    return _netlist(design.name, modules[design.name])


def _bits(name: str, wire: dict[str, Any]) -> dict[str, int | str]:
    """Yosys's number for each bit of a wire, or "0" or "1"."""
    bits, offset = wire["bits"], wire.get("offset", 0)
    if len(bits) == 1 and not offset and not wire.get("vector"):
        return {name: bits[0]}
    ordered = reversed(bits) if wire.get("upto") else bits
    return {f"{name}[{index}]": bit for index, bit in enumerate(ordered, offset)}


def _netlist(top: str, module: dict[str, Any]) -> Netlist:
    ports: dict[str, dict[str, int | str]] = {"input": {}, "output": {}}
    for name, port in module["ports"].items():
        if port["direction"] not in ports or name in CONSTANTS:
            raise InputError(f"{top}: the port {name} must be a signal, and an input or an output")
        ports[port["direction"]] |= _bits(name, port)
    aliases: dict[int | str, list[str]] = {}
    for name, wire in module["netnames"].items():
        if not wire["hide_name"]:
            for alias, bit in _bits(name, wire).items():
                aliases.setdefault(bit, []).append(alias)

    names = Names((*ports["input"], *ports["output"]))
    nets: dict[int | str, str] = {"0": GROUND, "1": POWER}
    nets |= {bit: name for name, bit in ports["input"].items()}
    uses: list[tuple[str, Cell, dict[str, int | str]]] = []
    stored: list[int | str] = ["0", "1"]  # a register that never changes is a constant by now
    for use in module["cells"].values():
        if use["type"] not in CELLS:
            raise InputError(f"{top}: no allowed cell stands for {use['type']}")
        cell = CELLS[use["type"]]
        pins = {pin: bits[0] for pin, bits in use["connections"].items()}
        bit = pins[cell.output]
        wish = min(aliases.get(bit, [f"n{len(uses)}"]), key=lambda a: (a.count("."), len(a), a))
        # The suffix also keeps a name such as `wire.or` from becoming a keyword.
        nets[bit] = names.new(f"{wish}_{'q' if cell.storage else 'y'}")
        uses.append((names.new(f"{wish}_{'reg' if cell.storage else 'gate'}"), cell, pins))
        if cell.storage:
            stored.append(bit)
    gates = [
        Gate(name, cell, {pin: nets[bit] for pin, bit in pins.items()}) for name, cell, pins in uses
    ]
    gates += [
        Gate(names.new(f"{port}_driver"), BUFFERS[1], {"A": nets[bit], "X": port})
        for port, bit in ports["output"].items()
    ]
    registers = {alias: nets[bit] for bit in stored for alias in aliases.get(bit, ())}
    return Netlist(top, tuple(ports["input"]), tuple(ports["output"]), tuple(gates), registers)


def prove_equivalent(design: Macro, netlist: Netlist, folder: Path) -> int:
    """Prove by induction that registers and outputs, once equal to the source's, stay equal.

    Clocks, clock gates and asynchronous resets are part of the proof. Returns the number of
    signals proved; raises ToolError if one is not.
    """
    twins = [
        f"  wire \\{name} = {CONSTANTS.get(net, net)};"
        for name, net in netlist.registers.items()
        if name not in netlist.ports
    ]
    write_text(folder / "netlist.v", netlist.verilog(twins))
    prepare = [
        "setattr -mod -unset keep_hierarchy",
        "setattr -unset keep_hierarchy",
        _FLATTEN,
        "memory",
        "splitnets",
        "opt_clean",
        "check -assert",
        "clk2fflogic",
    ]
    commands = [
        "read_verilog cells.v",
        *_read_source(design, folder),
        *prepare,
        "design -stash source",
        "read_verilog cells.v netlist.v",
        f"hierarchy -check -top {design.name}",
        "proc",
        *prepare,
        f"rename {design.name} mapped",
        f"design -copy-from source -as source {design.name}",
        "equiv_make source mapped proof",
        "hierarchy -top proof",
        "equiv_induct -seq 2",
        "equiv_status",
    ]
    output = _run_yosys("equivalence", commands, folder)
    counts = re.findall(r"Of those cells (\d+) are proven and (\d+) are unproven", output)
    proven, unproven = map(int, counts[-1]) if counts else (0, 0)
    if unproven or proven < len(netlist.outputs):
        cause = f"the gates of {design.name} differ from its Verilog in {unproven} signals"
        raise ToolError(cause, folder / "equivalence.log")
    return proven
