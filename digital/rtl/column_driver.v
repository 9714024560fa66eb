// Buffers between the trunk and one column of up to 32 channels.
//
// It holds no state: each channel retimes its own chain outputs, so a hop between columns
// tolerates nearly half a period of skew either way, like any other hop.
`default_nettype none

module column_driver (
    // Buses from the controller
    input wire       trunk_reset_n,
    input wire       trunk_sample,
    input wire       trunk_integrator_reset,
    input wire       trunk_offset_clear,
    input wire       trunk_offset_track,
    input wire       trunk_step_clk,
    input wire       trunk_tally,
    input wire       trunk_boundary,
    input wire [3:0] trunk_count_top,
    input wire       trunk_capture_clk,
    input wire       trunk_shift_clk,
    input wire       trunk_shift_load,
    input wire [3:0] trunk_shift_top,
    input wire       trunk_enable_clk,
    input wire       trunk_enable_load,
    input wire       trunk_enable_store,

    // The same buses, up the column
    output wire       column_reset_n,
    output wire       column_sample,
    output wire       column_integrator_reset,
    output wire       column_offset_clear,
    output wire       column_offset_track,
    output wire       column_step_clk,
    output wire       column_tally,
    output wire       column_boundary,
    output wire [3:0] column_count_top,
    output wire       column_capture_clk,
    output wire       column_shift_clk,
    output wire       column_shift_load,
    output wire [3:0] column_shift_top,
    output wire       column_enable_clk,
    output wire       column_enable_load,
    output wire       column_enable_store,

    // Chains: in from the next column, up to the top channel, down to the foot, and out
    input  wire data_in,
    output wire data_to_top,
    input  wire data_from_foot,
    output wire data_out,
    input  wire enables_in,
    output wire enables_to_top,
    input  wire enables_from_foot,
    output wire enables_out
);
  assign column_reset_n = trunk_reset_n;
  assign column_sample = trunk_sample;
  assign column_integrator_reset = trunk_integrator_reset;
  assign column_offset_clear = trunk_offset_clear;
  assign column_offset_track = trunk_offset_track;
  assign column_step_clk = trunk_step_clk;
  assign column_tally = trunk_tally;
  assign column_boundary = trunk_boundary;
  assign column_count_top = trunk_count_top;
  assign column_capture_clk = trunk_capture_clk;
  assign column_shift_clk = trunk_shift_clk;
  assign column_shift_load = trunk_shift_load;
  assign column_shift_top = trunk_shift_top;
  assign column_enable_clk = trunk_enable_clk;
  assign column_enable_load = trunk_enable_load;
  assign column_enable_store = trunk_enable_store;

  assign data_to_top = data_in;
  assign data_out = data_from_foot;
  assign enables_to_top = enables_in;
  assign enables_out = enables_from_foot;
endmodule

`default_nettype wire
