"""The driver's test access against the RTL, behind models or transistors."""
