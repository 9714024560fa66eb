"""What docs/api.md lists exists, and what the first release's docs showed can still be called."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
LISTED = {
    f"{module}:{name}"
    for module, names in re.findall(r"^\| `([\w.]+)` \| ([^|]+) \|", PAGE, re.M)
    for name in re.findall(r"`([\w.]+)`", names)
}
# Written by 87194e2: each name, then its parameters. One that ends in = has a default.
CALLS = (ROOT / "tests/scripts/released/calls.txt").read_text(encoding="utf-8")
RELEASED = [line.split() for line in CALLS.splitlines()]


@pytest.mark.parametrize("name", sorted(LISTED))
def test_each_listed_name_exists(name):
    assert pkgutil.resolve_name(f"neuro130.{name}") is not None


def test_the_page_lists_all_that_was_released_and_every_cell():
    from neuro130.layout import cells

    released = {re.sub(r"(:\w+)\..*", r"\1", name) for name, *_ in RELEASED}
    assert released | {f"layout.cells:{name}" for name in cells.__all__} <= LISTED


def test_the_manual_and_the_examples_import_only_listed_names():
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.py")]
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    imports = re.findall(r"^ *from neuro130\.([\w.]+) import (\([^)]*\)|.*)", text, re.M)
    used = {(module, name) for module, names in imports for name in re.findall(r"\w+", names)}
    modules = {name.partition(":")[0] for name in LISTED}
    assert len(used) > 10
    assert {f"{m}:{name}" for m, name in used if f"{m}.{name}" not in modules} - LISTED == set()


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_each_released_call_still_binds(line):
    name, *words = line
    found = pkgutil.resolve_name(f"neuro130.{name}")
    if words == ["..."]:
        assert inspect.isclass(found)
        return
    signature = inspect.signature(found)
    own = [None] * ("self" in signature.parameters)
    names = [word.rstrip("=") for word in words if word != "*"]
    in_order = [word.rstrip("=") for word in words[: words.index("*") if "*" in words else None]]
    signature.bind(*own, **dict.fromkeys(names))
    signature.bind(*own, **{word: None for word in words if word[-1] not in "=*"})
    assert list(signature.parameters)[len(own) :][: len(in_order)] == in_order
