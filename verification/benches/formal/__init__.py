"""Properties that yosys proves, one SystemVerilog file each."""
