"""The process in which one step runs: its folder holds the call, and takes the answer."""

import json
import pickle
import sys
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.files import NO_ROOM, write_text
from neuro130.pdk_sky130.machine import die_with_parent
from neuro130.scripts.engine.reads import watched
from neuro130.scripts.engine.step import RESULTS, VALUE
from neuro130.scripts.engine.store import Store
from neuro130.verification.results import Results

CALL, ERROR, USED, LOG = "call.pickle", "error.pickle", "used.json", "step.log"


class Setting(NamedTuple):
    """It comes before the call, which can be read only once its modules can be found."""

    search_path: list[str]
    roots: dict[str, Path]
    stamps: list[str | None]  # of the steps that it needs


class _CallReader(pickle.Unpickler):
    store: Store
    loaded: dict[str, Any]

    def persistent_load(self, inner: str) -> Any:
        if inner not in self.loaded:
            self.loaded[inner] = self.store.load(self.store.root / inner)
        return self.loaded[inner]


def _value_and_results(answer: Any) -> tuple[Any, Results]:
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], Results):
        return answer
    return answer, answer if isinstance(answer, Results) else Results()


def _for_users(error: Exception, folder: Path) -> Neuro130Error:
    if isinstance(error, Neuro130Error):
        return error
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return Neuro130Error(f"{error.filename or folder}: {error.strerror}")
    return Neuro130Error(f"{type(error).__name__}: {error}")


def main() -> int:
    die_with_parent()
    folder, store = Path.cwd(), Store()
    try:
        with (folder / CALL).open("rb") as stream:
            setting = Setting(*pickle.load(stream))
            sys.path += [place for place in setting.search_path if place not in sys.path]
            with watched(setting.roots, store.root) as reads:
                reader = _CallReader(stream)
                reader.store, reader.loaded = store, {}
                value, results = _value_and_results(reader.load()())
        store.save(value, folder / VALUE)
        store.save(results, folder / RESULTS)
        write_text(folder / USED, json.dumps({"stamps": setting.stamps, "reads": reads}))
    except Exception as error:
        traceback.print_exc()
        store.save(_for_users(error, folder), folder / ERROR)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
