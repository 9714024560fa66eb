"""Read a layout of any origin, and prepare the copy that Magic reads."""

import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import klayout.db as db

from neuro130.pdk_sky130.errors import InputError, Neuro130Error
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.device_models import FIXED_LAYOUT
from neuro130.pdk_sky130.process.layers import Layer

LABELLED = (layers.NWELL, layers.POLY, *layers.METALS)
SUBSTRATE_PIN, SUBSTRATE_LABEL = Layer(122, 16), Layer(64, 59)
_MARKS = (
    *(mark for layer in LABELLED for mark in (layer.pin, layer.label)),
    SUBSTRATE_PIN,
    SUBSTRATE_LABEL,
)
_FRONT_END = (
    *(layers.DNWELL, layers.NWELL, layers.HVI),
    *(layers.DIFF, layers.TAP, layers.POLY, layers.LICON),
)
_SMALLEST_BLOCK_UM2 = 400
_LIBRARY_CELL = re.compile(r"sky130_(fd|ef)_sc_")


def region(boxes: Iterable[db.Box]) -> db.Region:
    whole = db.Region()
    for box in boxes:
        whole.insert(box)
    return whole


def read_layout(path: Path, top: str | None = None) -> tuple[db.Layout, db.Cell]:
    """A GDS or OASIS file, gzipped or not, and its top cell, which need not be named if single."""
    if not path.is_file():
        raise InputError(f"{path} is not a file")
    layout = db.Layout()
    options = db.LoadLayoutOptions()
    options.warn_level = 0
    try:
        # An absolute path cannot be taken for one of KLayout's URLs or pipes.
        layout.read(str(path.resolve()), options)
        tops = sorted(cell.name for cell in layout.top_cells())  # fails if a cell holds itself
    except RuntimeError as error:
        cause = str(error).removesuffix(" in Layout.read")
        raise InputError(f"{path} cannot be read as GDS or OASIS: {cause}") from None
    if top is None and len(tops) != 1:
        raise InputError(f"{path} has {len(tops)} top cells; name one: {', '.join(tops[:20])}")
    if top is not None and not layout.has_cell(top):
        raise InputError(f"{path} has no cell {top!r}; its top cells: {', '.join(tops[:20])}")
    cell = layout.cell(top or tops[0])
    used = map(layout.cell, (cell.cell_index(), *cell.called_cells()))
    if missing := sorted(child.name for child in used if child.is_ghost_cell()):
        raise InputError(f"{path} uses cells that it does not hold: {', '.join(missing[:20])}")
    if cell.bbox().empty():
        raise InputError(f"the cell {cell.name} of {path} is empty")
    return layout, cell


def write_gds(cell: db.Cell, target: Path) -> None:
    """Write the cell and all that it uses."""
    options = db.SaveLayoutOptions()
    options.format = "GDS2"
    options.write_context_info = False
    options.gds2_write_timestamps = False
    options.select_cell(cell.cell_index())
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        cell.layout().write(str(target.resolve()), options)
    except RuntimeError as error:
        raise Neuro130Error(f"{target} cannot be written: {error}") from None


def link(target: Path, folder: Path, name: str) -> Path:
    """Give a file a fixed name in `folder`, which keeps the user's path out of tool scripts."""
    folder.mkdir(parents=True, exist_ok=True)
    alias, resolved = folder.resolve() / name, target.resolve()
    if alias != resolved:
        alias.unlink(missing_ok=True)
        alias.symlink_to(resolved)
    return alias


def plain_name(name: str) -> str:
    """A name that is neither a path nor code, in Tcl or in SPICE. `a<0>` is `a[0]`."""
    return re.sub(r"[^A-Za-z0-9_\[\]]", "_", name.replace("<", "[").replace(">", "]")) or "_"


def plain_cell_name(name: str) -> str:
    """It starts with a letter, since Magic drops whatever stands before the first."""
    return re.sub(r"^(?![A-Za-z])", "cell_", re.sub(r"\W", "_", name, flags=re.ASCII))


def own_labels(cell: db.Cell) -> Iterator[tuple[Layer, db.Text, bool]]:
    """Each text drawn in the cell itself, its conductor, and whether a pin shape marks it."""
    layout = cell.layout()
    for layer in LABELLED:
        pins = cell.shapes(layout.layer(*layer.pin))
        for shape in cell.shapes(layout.layer(*layer.label)).each(db.Shapes.STexts):
            under = pins.each_touching(db.Shapes.SRegions, shape.bbox())
            yield layer, shape.text, any(True for _ in under)


def _blocks(layout: db.Layout, allowed: Collection[str] | None) -> set[int]:
    """The cells that stand on their own, as opposed to parts of a device or of a wire."""
    pin_layers = [layout.layer(*layer.pin) for layer in LABELLED]
    blocks: set[int] = set()
    for index in layout.each_cell_bottom_up():
        cell = layout.cell(index)
        has_pins = any(not cell.shapes(layer).is_empty() for layer in pin_layers)
        is_large = cell.dbbox().area() >= _SMALLEST_BLOCK_UM2
        has_devices = not cell.bbox(layout.layer(*layers.DIFF)).empty()
        holds_blocks = any(child in blocks for child in cell.each_child_cell())
        is_block = is_large and has_devices and (has_pins or holds_blocks)
        is_named = allowed is None or plain_cell_name(cell.name).lower() in allowed
        is_device = allowed is not None and FIXED_LAYOUT.fullmatch(cell.name)
        if (is_block or is_device or _LIBRARY_CELL.match(cell.name)) and is_named:
            blocks.add(index)
    return blocks


def _dissolve(cell: db.Cell, instances: list[db.Instance]) -> None:
    """Replace instances by their shapes. Their pins and labels would become the parent's."""
    layout = cell.layout()
    marks = {layout.layer(*mark) for mark in _MARKS}
    drawn = [layer for layer in layout.layer_indexes() if layer not in marks]
    arrays = [instance.cell_inst.dup() for instance in instances]
    children = {
        index: (
            [(layer, shapes) for layer in drawn if not (shapes := child.shapes(layer)).is_empty()],
            [inner.cell_inst.dup() for inner in child.each_inst()],
        )
        for index in {array.cell_index for array in arrays}
        for child in (layout.cell(index),)
    }
    for instance in instances:
        instance.delete()
    for array in arrays:
        contents, inner_arrays = children[array.cell_index]
        for placement in array.each_cplx_trans():
            for layer, shapes in contents:
                cell.shapes(layer).insert(shapes, db.Shapes.SRegions, placement)
            for inner in inner_arrays:
                cell.insert(inner.transformed(placement))


def flatten(cell: db.Cell) -> None:
    """Bring every shape into the cell itself, which keeps only its own pins and labels."""
    for index in cell.called_cells():
        for mark in _MARKS:
            cell.layout().cell(index).clear(cell.layout().layer(*mark))
    cell.flatten(True)


def _flatten_parts(layout: db.Layout, blocks: set[int]) -> None:
    deep_well = layout.layer(*layers.DNWELL)
    for index in list(layout.each_cell_bottom_up()):
        cell = layout.cell(index)
        while True:
            wells = db.Region(cell.shapes(deep_well))
            parts = [
                instance
                for instance in cell.each_inst()
                if instance.cell_index not in blocks
                or not (wells & db.Region(instance.bbox())).is_empty()
            ]
            if not parts:
                break
            _dissolve(cell, parts)


def _drop_unused(layout: db.Layout, top: db.Cell) -> None:
    if unused := set(layout.each_cell_top_down()) - {top.cell_index(), *top.called_cells()}:
        layout.delete_cells(sorted(unused))


def _make_names_plain(layout: db.Layout, top: db.Cell) -> None:
    cells = sorted(layout.each_cell(), key=lambda cell: cell.cell_index() != top.cell_index())
    taken: set[str] = set()
    for cell in cells:
        name = plain_cell_name(cell.name)
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        cell.name = name
        for layer in layout.layer_indexes():
            for shape in list(cell.shapes(layer).each(db.Shapes.STexts)):
                if shape.text_string != plain_name(shape.text_string):
                    shape.text_string = plain_name(shape.text_string)


def _label_once(cell: db.Cell, ports: Collection[str]) -> None:
    """Keep one label of each name, so that no label can join two nets or hide an open.

    Older Magic takes only a text on the pin layer itself as a port.
    """
    layout, wanted = cell.layout(), {port.lower() for port in ports}
    labels = sorted(own_labels(cell), key=lambda label: label[2])
    for layer in LABELLED:
        pins = cell.shapes(layout.layer(*layer.pin)).each(db.Shapes.STexts)
        labels[:0] = [(layer, pin.text, True) for pin in pins]
    for layer in LABELLED:
        for mark in (layer.label, layer.pin):
            cell.shapes(layout.layer(*mark)).clear(db.Shapes.STexts)
    for name, (layer, text, is_pin) in {label[1].string.lower(): label for label in labels}.items():
        mark = layer.pin if is_pin or name in wanted else layer.label
        cell.shapes(layout.layer(*mark)).insert(text)


def draws_on_subcells(layout: db.Layout) -> bool:
    """Whether any cell has a well, diffusion, poly or contact over the outline of a subcell."""
    front_end = [layout.layer(*layer) for layer in _FRONT_END]
    return any(
        any(True for _ in cell.shapes(layer).each_overlapping(instance.bbox()))
        for cell in layout.each_cell()
        for instance in cell.each_inst()
        for layer in front_end
    )


def write_for_magic(
    source: Path,
    top: str,
    target: Path,
    subcircuits: Collection[str] | None = None,
    ports: Collection[str] = (),
) -> str:
    """Write the same geometry with a hierarchy that Magic reads rightly; return the top's name.

    Magic derives its layers cell by cell, so devices, vias and all that lies in deep n-well are
    flattened into their blocks. For LVS, only blocks named in `subcircuits` remain, and the top
    cell's labels named in `ports` become pins.
    """
    layout, cell = read_layout(source, top)
    _drop_unused(layout, cell)
    # These marks make no mask, but Magic reads them as obstructions that no subcell may overlap.
    for mark in layers.FILL_BLOCKS.values():
        layout.clear_layer(layout.layer(*mark))
    allowed = None if subcircuits is None else {name.lower() for name in subcircuits}
    _flatten_parts(layout, _blocks(layout, allowed))
    _drop_unused(layout, cell)
    _make_names_plain(layout, cell)
    for block in layout.each_cell():
        _label_once(block, ports if block.cell_index() == cell.cell_index() else ())
    write_gds(cell, target)
    return cell.name
