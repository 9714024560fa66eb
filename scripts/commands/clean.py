"""`make clean`: withdraw our files from `out/`, and leave the user's."""

from pathlib import Path

from neuro130.scripts.flows.flow import PRODUCTS
from neuro130.scripts.output.folder import OutputFolder

if __name__ == "__main__" and Path("out").is_dir():
    folder = OutputFolder(Path("out"), PRODUCTS)
    with folder.claimed():
        folder.publish({})
