"""Faults to plant in the Verilog: by module, each one's name, the text, and what replaces it."""

from typing import NamedTuple

from neuro130.verification.benches.simulator import Sources

_FAULTS = {
    "channel_logic": {
        "count_wraps": (" && !(&count)", ""),
        "counts_when_down": ("column_tally && enable", "column_tally"),
        "samples_when_down": ("column_sample && enable", "column_sample"),
        "feeds_after_last": ("deciding && !column_boundary", "deciding"),
        "pumps_when_frozen": (" && column_offset_track", ""),
        "pumps_on_old_count": ("bit_at(sum,", "bit_at(count,"),
        "feedback_reversed": ("reference_up <= feeding && !", "reference_up <= feeding && "),
        "loads_live_count": ("column_shift_load ? held", "column_shift_load ? count"),
        "data_on_rising_edge": ("negedge column_shift_clk", "posedge column_shift_clk"),
        "starts_powered_down": ("<= 2'b10", "<= 2'b00"),
        "word_not_reset": ("word <= 0", "word <= word"),
        "reset_never_passed": ("= column_integrator_reset;", "= 1'b0;"),
    },
    "column_driver": {
        "buses_crossed": ("column_tally = trunk_tally", "column_tally = trunk_boundary"),
        "column_bypassed": ("data_out = data_from_foot", "data_out = data_in"),
    },
    "sequencer": {
        "reset_slot_decides": ("slot_ends && !first_slot;", "slot_ends;"),
        "reference_lasts_a_slot": ("tick_ends && tick == 0", "1'b0"),
        "pump_lasts_a_tick": ("first_slot && tick == 0 && clock == 0", "1'b0"),
        "halt_leaves_pulses": ("halt ? !halted :", "halt ? 1'b0 :"),
        "halt_keeps_frame": ("boundary_due && !halt;", "boundary_due;"),
        "gain_top_bit_lost": ("tick == last_tick", "tick[10:0] == last_tick[10:0]"),
        "prescale_top_bit_lost": ("clock == last_clock", "clock[6:0] == last_clock[6:0]"),
        "commands_on_rising_edge": ("negedge clk", "posedge clk"),
    },
    "pulse_generator": {
        "pulse_too_long": ("phase < {", "phase <= {"),
        "period_overshoots": ("phase >= last_clock", "phase == last_clock"),
        "phase_ignores_start": ("starting ? 13'd0 : next_phase", "next_phase"),
    },
    "spi_port": {
        "aborted_write_acts": ("closing && whole", "closing"),
        "read_writes": (" && command[7]", ""),
        "bit_count_wraps": (" && !(&received)", ""),
        "padding_shifted_in": ("received < ENABLE_END", "received <= ENABLE_END"),
        "clock_stops_early": ("selected || was_selected != 0", "selected || was_selected[0]"),
        "enables_not_loaded": ("received == 7 || ", ""),
    },
    "register_file": {
        "bits_not_limited": ("if (too_wide)", "if (1'b0)"),
        "spare_bits_stored": (" & `TRIMS_MASK", ""),
        "any_write_retimes": ("write && address == `TIMING_ADDRESS", "write"),
        "wrong_reset_value": ("band <= `BAND_RESET", "band <= 0"),
        "reads_neighbour": ("read_data = pulse", "read_data = chain"),
        # TIMING has no spare bits, so this one changes nothing, and must be proved harmless.
        "full_mask_dropped": (" & `TIMING_MASK", ""),
    },
    "frame_source": {
        "captures_while_read": ("finishing && !waiting", "finishing"),
        "overrun_never_set": ("overrun <= !capture_due", "overrun <= 1'b0"),
        "overrun_sticks": ("overrun <= !capture_due", "overrun <= overrun || !capture_due"),
        "dropped_not_counted": ("count_due <= finished", "count_due <= capture_due"),
        "first_lost_on_drop": ("first && !capture_due", "first && !finished"),
        "counter_short": ("counter + 24'd1", "{8'd0, counter[15:0] + 16'd1}"),
    },
    "frame_sender": {
        "early_acknowledge": ("state == HEADER && ending) ack", "starting) ack"),
        "request_unsynchronized": ("requested != acknowledge", "request != acknowledge"),
        "crc_skips_header": ("if (sending) crc", "if (sending && state != HEADER) crc"),
        "leader_passes_input": ("following && serial_in", "serial_in"),
        "follower_does_not_wait": ("state == SPACE && ending :", "state == SPACE :"),
        "width_follows_header": ("if (starting) shift_top", "shift_top"),
        "output_not_retimed": ("serial_out <= sent", "serial_out <= sending ? own : passing"),
    },
    "synchronizer": {"one_stage": ("{unsettled, level}", "{level, level}")},
    "controller": {
        "retiming_does_not_halt": ("retimed || !run", "!run"),
        "pin_skips_amplifiers": (" || !core_reset_n", ""),
        "nobody_follows": ("chain[`CHAIN_POSITION] != 0", "1'b0"),
        "flags_crossed": (
            "(resetting_amplifiers), .offset_loop(offset_loop)",
            "(offset_loop), .offset_loop(resetting_amplifiers)",
        ),
    },
}


class Mutant(NamedTuple):
    module: str
    name: str
    text: str
    replacement: str

    def plant(self, sources: Sources) -> Sources:
        file = f"{self.module}.v"
        if (count := sources[file].count(self.text)) != 1:
            raise ValueError(f"{file} holds {self.text!r} {count} times, not once")
        return sources | {file: sources[file].replace(self.text, self.replacement)}


MUTANTS = tuple(
    Mutant(module, name, *change)
    for module, faults in _FAULTS.items()
    for name, change in faults.items()
)
