"""The testbench that all amplifiers share, and a folder for what each one adds."""
