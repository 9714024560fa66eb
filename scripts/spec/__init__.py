"""flow.yaml: its sections, how it is read, and the texts that describe it."""

from neuro130.scripts.spec.model import PACKAGED_SPEC, SPEC_NAME, Spec, load_spec, spec_path

__all__ = ["PACKAGED_SPEC", "SPEC_NAME", "Spec", "load_spec", "spec_path"]
