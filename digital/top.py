"""The structural Verilog that joins the macros."""

from collections.abc import Collection, Sequence

from neuro130.digital.design import (
    ANALOG_CONTROLS,
    CORE_PORTS,
    MODULATOR_PORTS,
    DigitalParameters,
    connect,
    macros,
)

TOP = "digital_core"


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def top_verilog(
    parameters: DigitalParameters,
    columns: Sequence[int] | None = None,
    *,
    mapped: Collection[str] = (),
) -> str:
    """The module `digital_core`. Each modulator port is a vector with one bit a channel.

    `mapped` names the macros that are gate-level netlists, which take no parameters.
    """
    channel, _, controller = macros(parameters)
    ports, known = [], {}
    for port in controller.ports:
        if port.name in (*CORE_PORTS, *ANALOG_CONTROLS):
            ports.append(f"    {port.direction} wire {_range(port.width)}{port.name}")
            known[port.name] = port.name
    for port in channel.ports:
        if port.name in MODULATOR_PORTS:
            ports.append(f"    {port.direction} wire [{parameters.channels - 1}:0] {port.name}")
            known |= {f"{port.name}_{k}": f"{port.name}[{k}]" for k in range(parameters.channels)}

    wires, instances = [], []
    for use in connect(parameters, columns):
        pins = []
        for port in use.macro.ports:
            net = use.nets[port.name]
            if net not in known:
                known[net] = net
                wires.append(f"  wire {_range(port.width)}{net};")
            pins.append(f"      .{port.name}({known[net]})")
        values = ", ".join(f".{name}({value})" for name, value in use.macro.parameters)
        settings = f" #({values})" if values and use.macro.name not in mapped else ""
        instances += ["", f"  {use.macro.name}{settings} {use.name} (", ",\n".join(pins), "  );"]
    lines = ["`default_nettype none", "", f"module {TOP} (", ",\n".join(ports), ");"]
    return "\n".join([*lines, *wires, *instances, "endmodule", "", "`default_nettype wire", ""])
