"""Properties that yosys proves of every converter, one SystemVerilog file each."""
