"""The net tracer's former home."""

from neuro130.pdk_sky130.tracer import JOINTS, TAPS, Tracer, net_name

__all__ = ["JOINTS", "TAPS", "Tracer", "net_name"]
