"""The script that times one corner, in Debian's OpenSTA of 2019 or in a current one."""

from neuro130.verification.timing.netlist import TOP

# OpenSTA exits with 0 after an error, so the script must be seen to reach its end.
DONE = "all checks made"
# Options have been renamed one by one, so the script asks the tool and not its version.
_SCRIPT = """\
proc offered {command old {new ""}} {
  set usage $::sta::cmd_args($command)
  return [expr {[string first [lindex $old 0] $usage] < 0 ? $new : $old}]
}
proc write_slacks {file ends} {
  set slacks [open $file w]
  foreach end $ends {
    set gated [expr {[$end is_gated_clock] ? [get_property [$end target_clk] period] : 0}]
    puts $slacks "[get_full_name [[$end vertex] pin]] [get_property $end slack] $gated"
  }
  close $slacks
}
# Of those that a current OpenSTA has, the others lose much of a long wire's slew.
set has_simple_rc [expr {"simple_rc" in [sta::delay_calc_names]}]
set_delay_calculator [expr {$has_simple_rc ? "simple_rc" : "arnoldi"}]
read_liberty cells.lib
read_liberty ../analog.lib
read_verilog ../@TOP.v
link_design @TOP
source ../@TOP.sdc
@DERATE
read_spef {*}[offered read_spef {-reduce_to pi_elmore -delete_after_reduce}] ../@TOP.spef
check_setup -verbose -no_input_delay -no_output_delay -no_clock -loops -generated_clocks
set count [offered find_timing_paths -group_count -group_path_count]
foreach {kind delay} {setup max hold min} {
  write_slacks $kind.txt [find_timing_paths -path_delay $delay $count 10000000]
  report_checks -path_delay $delay -format full_clock_expanded -fields {slew capacitance} \\
    -digits 3 > $kind.rpt
}
write_slacks serial_in.txt [find_timing_paths -path_delay max -from [get_ports serial_in]]
report_check_types [offered report_check_types -max_transition -max_slew] \\
  [offered report_check_types -all_violators -violators] -digits 3 > slew.rpt
"""


def corner_script(early_cells: float) -> str:
    """`early_cells` multiplies each cell's delay where a shorter one would do harm."""
    derate = f"set_timing_derate -early -cell_delay {early_cells:.4f}"
    return _SCRIPT.replace("@TOP", TOP).replace("@DERATE", derate) + f'puts "{DONE}"\n'
