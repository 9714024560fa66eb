"""The process in which one step runs: its folder holds the call, and takes the answer."""

import pickle
import pkgutil
import sys
import traceback
from pathlib import Path

from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.files import atomic_path
from neuro130.scripts.steps import Product, StoredValue


def _store(value: object, path: Path) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(pickle.dumps(value))


def main() -> int:
    folder = Path.cwd()
    try:
        function, arguments = pickle.loads((folder / "call.pickle").read_bytes())
        inputs = {
            name: pickle.loads(value.path.read_bytes()) if isinstance(value, StoredValue) else value
            for name, value in arguments.items()
        }
        answer = pkgutil.resolve_name(function)(**inputs, folder=folder)
        product = Product(*answer) if isinstance(answer, tuple) else Product(None, answer)
        _store(product.value, folder / "value.pickle")
        _store(product.results, folder / "results.pickle")
    except Exception as error:
        traceback.print_exc()
        foreign = Neuro130Error(f"{type(error).__name__}: {error}")
        _store(error if isinstance(error, Neuro130Error) else foreign, folder / "error.pickle")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
