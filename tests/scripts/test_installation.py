import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from neuro130.pdk_sky130.files import PACKAGE_ROOT

FLOORS = ("pdk_sky130", "analog", "digital", "layout", "verification", "scripts")
COMMANDS = ("build", "signoff", "verify", "tapeout", "replay", "decode", "check", "view")
COMMANDS += ("init", "doctor", "compare")


def source_files():
    found = (path for floor in FLOORS for path in (PACKAGE_ROOT / floor).rglob("*"))
    files = (path for path in found if path.is_file() and "__pycache__" not in path.parts)
    return {*(str(path.relative_to(PACKAGE_ROOT)) for path in files), "flow.yaml", "__init__.py"}


@pytest.fixture
def checkout(tmp_path):
    """A copy, since building a wheel litters."""
    for name in (*source_files(), "pyproject.toml", "README.md", "LICENSE", "py.typed"):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(PACKAGE_ROOT / name, tmp_path / "checkout" / name)
    return tmp_path / "checkout"


@pytest.fixture
def wheel(checkout, tmp_path):
    build = ("wheel", "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path)
    subprocess.run([sys.executable, "-m", "pip", *build, checkout], check=True)
    return next(tmp_path.glob("neuro130-*.whl"))


def test_the_wheel_holds_every_source_and_data_file_under_one_name(wheel):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert names == {f"neuro130/{name}" for name in (*source_files(), "py.typed")}


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_elsewhere_it_builds_the_same_bytes(built, checkout, wheel, tmp_path, origin):
    def run(*command, cwd=tmp_path):
        # With a store of its own, or it would be handed the checkout's very files.
        env = {**os.environ, "NEURO130_STORE": str(tmp_path / "store")}
        subprocess.run(command, cwd=cwd, env=env, check=True)

    if origin == "git":
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        for arguments in (("init", "-q"), ("add", "."), (*identity, "commit", "-qm", "All")):
            run("git", *arguments, cwd=checkout)
    run(sys.executable, "-m", "venv", "own")
    source = wheel if origin == "wheel" else f"git+{checkout.as_uri()}"
    run("own/bin/pip", "install", "-q", "--constraint", PACKAGE_ROOT / "constraints.txt", source)
    shutil.rmtree(checkout)
    project = tmp_path / "my chip"
    project.mkdir()
    for command in ("init", "build"):
        run(tmp_path / "own/bin/neuro130", command, cwd=project)
    assert (project / "out/chip.gds").read_bytes() == (built.out / "chip.gds").read_bytes()


def test_help_names_every_command_and_imports_nothing_heavy(neuro130):
    run = neuro130("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert [name for name in COMMANDS if f"\n  {name} " not in run.stdout] == []
    imported = {line.rpartition(" ")[2] for line in run.stderr.splitlines()}
    assert "typer" in imported and imported.isdisjoint({"numpy", "pydantic", "klayout"})


def test_doctor_names_a_missing_tool_and_its_package(neuro130, tmp_path):
    assert neuro130("doctor").returncode == 0
    run = neuro130("doctor", env={"PATH": str(tmp_path)})
    assert run.returncode == 2 and "sta is not installed: apt-get install opensta" in run.stdout
