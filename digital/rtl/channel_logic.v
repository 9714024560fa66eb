// One channel: modulator control, counter, output register and power-down bit.
//
// Every clock runs only when it has work. Commands change half a period away from the edge that
// takes them, and both chains leave on a falling edge, so skew cannot cause a hold violation.
`default_nettype none

module channel_logic #(
    parameter MAX_BITS = 12  // width of the counter, 7 to 16
) (
    // Modulator
    output reg  enable,
    output wire sample,
    output wire integrator_reset,
    output reg  reference_up,
    output reg  reference_down,
    output reg  pump_up,
    output reg  pump_down,
    output wire offset_clear,
    input  wire decision,

    // Conversion
    input wire       column_reset_n,
    input wire       column_sample,
    input wire       column_integrator_reset,
    input wire       column_offset_clear,
    input wire       column_offset_track,
    input wire       column_step_clk,
    input wire       column_tally,       // this step takes a decision
    input wire       column_boundary,    // with tally, the last decision; without, clear the count
    input wire [3:0] column_count_top,   // bits - 1 of the conversion
    input wire       column_capture_clk,

    // Readout
    input  wire       column_shift_clk,
    input  wire       column_shift_load,
    input  wire [3:0] column_shift_top,  // bits - 1 of the frame being read
    input  wire       data_in,
    output reg        data_out,

    // Power-down
    input  wire column_enable_clk,
    input  wire column_enable_load,
    input  wire column_enable_store,
    input  wire enables_in,
    output reg  enables_out
);
  function bit_at(input [MAX_BITS-1:0] value, input [3:0] index);
    integer at;
    begin
      bit_at = 1'b0;
      for (at = 0; at < MAX_BITS; at = at + 1) if (index == at[3:0]) bit_at = value[at];
    end
  endfunction

  assign sample = column_sample && enable;
  assign integrator_reset = column_integrator_reset;
  assign offset_clear = column_offset_clear;

  reg  [MAX_BITS-1:0] count;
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

  // The controller keeps `held` still from its capture until `word` has taken it.
  reg [MAX_BITS-1:0] held;
  reg [MAX_BITS-1:0] word;

  always @(posedge column_capture_clk or negedge column_reset_n)
    if (!column_reset_n) held <= 0;
    else held <= count;

  always @(posedge column_shift_clk or negedge column_reset_n)
    if (!column_reset_n) word <= 0;
    else word <= column_shift_load ? held : {word[MAX_BITS-2:0], data_in};

  always @(negedge column_shift_clk or negedge column_reset_n)
    if (!column_reset_n) data_out <= 1'b0;
    else data_out <= bit_at(word, column_shift_top);

  // Bits pass through `offered`, so `enable` changes only when a whole write has arrived.
  reg offered;

  always @(posedge column_enable_clk or negedge column_reset_n)
    if (!column_reset_n) {enable, offered} <= 2'b10;
    else if (column_enable_store) enable <= offered;
    else offered <= column_enable_load ? enable : enables_in;

  always @(negedge column_enable_clk or negedge column_reset_n)
    if (!column_reset_n) enables_out <= 1'b0;
    else enables_out <= offered;
endmodule

`default_nettype wire
