"""One bench for each Verilog module, named after it."""
