"""Install a conda-forge package in a folder, with no root and no conda.

Run as `python conda_forge.py FOLDER SPEC`, so that it has a log and a time limit like any tool.
"""

import asyncio
import os
import sys
import tempfile
from pathlib import Path

import rattler

_CHANNEL = "conda-forge"


async def _install(prefix: Path, spec: str) -> None:
    with tempfile.TemporaryDirectory(dir=prefix.parent, prefix=f"{prefix.name}.") as scratch:
        records = await rattler.solve(
            [_CHANNEL],
            [spec],
            gateway=rattler.Gateway(cache_dir=Path(scratch) / "index"),
            virtual_packages=rattler.VirtualPackage.detect(),
        )
        await rattler.install(
            records,
            prefix,
            cache_dir=Path(scratch) / "packages",
            execute_link_scripts=False,
            show_progress=False,
        )
    print(*(record.file_name for record in records), sep="\n", flush=True)


if __name__ == "__main__":
    asyncio.run(_install(Path(sys.argv[1]), sys.argv[2]))
    os._exit(0)  # its threads may outlive the interpreter
