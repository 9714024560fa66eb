"""Write measured cells as a Liberty file, for timing."""

from collections.abc import Iterator, Mapping, Sequence

from neuro130.pdk_sky130.liberty.tables import (
    CONSTRAINT_SLEWS_NS,
    SLEW_LEVELS,
    Arc,
    CellTables,
    loads_pf,
    slews_ns,
)
from neuro130.pdk_sky130.process.cells import DIODE, Cell, Storage
from neuro130.pdk_sky130.process.models import Corner

DIODE_PF = 0.0009  # its junction at zero bias, and its wiring
# The open models pull down faster than the vendor's tables say, most of all at the slow corner.
DELAY_MARGINS = {"ss": 1.15, "tt": 1.0, "ff": 1.0}


def _group(head: str, *lines: str) -> str:
    body = "".join(f"  {line}\n" for text in lines for line in text.splitlines())
    return f"{head} {{\n{body}}}"


def _row(numbers: Sequence[float]) -> str:
    return '"' + ", ".join(f"{number:.5g}" for number in numbers) + '"'


def _table(head: str, down: Sequence[float], across: Sequence[float], values: list[float]) -> str:
    rows = (_row(values[at : at + len(across)]) for at in range(0, len(values), len(across)))
    indices = f"index_1 ({_row(down)});", f"index_2 ({_row(across)});"
    return _group(head, *indices, f"values ({', '.join(rows)});")


def _arc(cell: Cell, arc: Arc, margin: float) -> str:
    lines = [f'related_pin : "{arc.pin}";']
    if cell.storage:
        sense = {"clear": "positive_unate", "preset": "negative_unate"}.get(arc.kind, "non_unate")
        lines += [f"timing_type : {arc.kind};", f"timing_sense : {sense};"]
    else:
        lines.append(f"timing_sense : {arc.kind};")
    for edge, points in (("rise", arc.rise), ("fall", arc.fall)):
        for column, name in enumerate((f"cell_{edge}", f"{edge}_transition") if points else ()):
            values = [max(point[column], point[column] * margin) for point in points]
            lines.append(_table(f"{name} (delay)", slews_ns(cell), loads_pf(cell), values))
    return _group("timing ()", *lines)


def _checks(storage: Storage, pin: str, tables: CellTables) -> Iterator[str]:
    own = [constraint for constraint in tables.constraints if constraint.pin == pin]
    kinds = ("setup", "hold") if pin == "D" else ("recovery", "removal")
    for late, kind in enumerate(kinds if own else ()):
        yield _group(
            "timing ()",
            f'related_pin : "{storage.clock}";',
            f"timing_type : {kind}_{'rising' if storage.rising else 'falling'};",
            *(
                _table(
                    f"{'rise' if rising else 'fall'}_constraint (check)",
                    CONSTRAINT_SLEWS_NS,
                    CONSTRAINT_SLEWS_NS,
                    list(hold if late else setup),
                )
                for _, rising, setup, hold in own
            ),
        )


def _cell(cell: Cell, tables: CellTables, margin: float) -> str:
    lines = [f"area : {cell.area_um2:.4f};"]
    if storage := cell.storage:
        reset = f'{"preset" if storage.reset_value else "clear"} : "!{storage.reset}";'
        clock = f'clocked_on : "{"" if storage.rising else "!"}{storage.clock}";'
        lines.append(
            _group("ff (IQ, IQ_N)", clock, 'next_state : "D";', reset * bool(storage.reset))
        )
    for pin in cell.inputs:
        lines.append(
            _group(
                f"pin ({pin})",
                "direction : input;",
                f"capacitance : {tables.pin_pf[pin]:.5g};",
                # Timing must not rest on more than the tables hold.
                f"max_transition : {slews_ns(cell)[-1]};",
                "clock : true;" if storage and pin == storage.clock else "",
                *(_checks(storage, pin, tables) if storage else ()),
            )
        )
    output = _group(
        f"pin ({cell.output})",
        "direction : output;",
        f'function : "{cell.function or "IQ"}";',
        f"max_capacitance : {loads_pf(cell)[-1]:.5g};",
        *(_arc(cell, arc, margin) for arc in tables.arcs),
    )
    return _group(f"cell ({cell.name})", *lines, output)


def liberty_text(name: str, corner: Corner, cells: Mapping[Cell, CellTables]) -> str:
    low, high = (100 * level for level in SLEW_LEVELS)
    levels = {"input": 50, "output": 50, "slew_lower": low, "slew_upper": high}
    templates = {
        "delay": ("input_net_transition", "total_output_net_capacitance"),
        "check": ("related_pin_transition", "constrained_pin_transition"),
    }
    axes = 'index_1 ("0, 1");\nindex_2 ("0, 1");'  # OpenSTA crashes without; each table has its own
    diode = _group("pin (DIODE)", "direction : input;", f"capacitance : {DIODE_PF};")
    library = _group(
        f"library ({name})",
        "delay_model : table_lookup;",
        'time_unit : "1ns";',
        'voltage_unit : "1V";',
        'pulling_resistance_unit : "1kohm";',
        "capacitive_load_unit (1, pf);",
        f"nom_voltage : {corner.supply_v};",
        f"nom_temperature : {corner.temperature_c};",
        *(
            f"{kind}_threshold_pct_{edge} : {percent:g};"
            for kind, percent in levels.items()
            for edge in ("rise", "fall")
        ),
        *(
            _group(f"lu_table_template ({kind})", f"variable_1 : {a};", f"variable_2 : {b};", axes)
            for kind, (a, b) in templates.items()
        ),
        *(_cell(cell, tables, DELAY_MARGINS[corner.process]) for cell, tables in cells.items()),
        _group(f"cell ({DIODE.name})", f"area : {DIODE.area_um2:.4f};", diode),
    )
    return library + "\n"
