// The first-order converter's logic in one channel: it counts the ones among the decisions, and
// pulses the modulator's reference and offset pump.
`default_nettype none

module first_order_decimator #(
    parameter MAX_BITS = 12  // width of the counter, 7 to 16
) (
    input wire column_reset_n,
    input wire enable,

    // Modulator
    output wire sample,
    output wire integrator_reset,
    output reg  reference_up,
    output reg  reference_down,
    output reg  pump_up,
    output reg  pump_down,
    output wire offset_clear,
    input  wire decision,

    // Sequencer
    input wire       column_sample,
    input wire       column_integrator_reset,
    input wire       column_offset_clear,
    input wire       column_offset_track,
    input wire       column_step_clk,
    input wire       column_tally,      // this step takes a decision
    input wire       column_boundary,   // with tally, the last decision; without, clear the count
    input wire [3:0] column_count_top,  // bits - 1 of the conversion

    output reg [MAX_BITS-1:0] count
);
  `include "bit_at.vh"

  assign sample = column_sample && enable;
  assign integrator_reset = column_integrator_reset;
  assign offset_clear = column_offset_clear;

  wire                deciding = column_tally && enable;
  wire                feeding = deciding && !column_boundary;
  wire                pumping = deciding && column_boundary && column_offset_track;
  wire                clearing = column_boundary && !column_tally;
  wire                adding = deciding && decision && !(&count);
  wire [MAX_BITS-1:0] sum = count + {{MAX_BITS - 1{1'b0}}, adding};
  wire                upper_half = bit_at(sum, column_count_top);

  always @(posedge column_step_clk or negedge column_reset_n)
    if (!column_reset_n) begin
      count <= 0;
      {reference_up, reference_down, pump_up, pump_down} <= 4'b0000;
    end else begin
      count <= clearing ? 0 : sum;
      reference_up <= feeding && !decision;
      reference_down <= feeding && decision;
      pump_up <= pumping && !upper_half;
      pump_down <= pumping && upper_half;
    end
endmodule

`default_nettype wire
