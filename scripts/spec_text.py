"""`python -m neuro130.scripts.spec_text` renews flow.yaml, its schema and its reference page."""

from neuro130.pdk_sky130.files import PACKAGE_ROOT, write_text
from neuro130.scripts.spec.text import GENERATED

if __name__ == "__main__":
    for file_name, text in GENERATED.items():
        write_text(PACKAGE_ROOT / file_name, text())
