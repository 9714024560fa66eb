// One channel's link of the readout chain: it holds the decimator's code, then shifts it out.
`default_nettype none

module channel_readout #(
    parameter MAX_BITS = 12  // width of a code, 7 to 16
) (
    input wire column_reset_n,

    input wire [MAX_BITS-1:0] count,
    input wire                column_capture_clk,

    input  wire       column_shift_clk,
    input  wire       column_shift_load,
    input  wire [3:0] column_shift_top,  // bits - 1 of the frame being read
    input  wire       data_in,
    output reg        data_out
);
  `include "bit_at.vh"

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
endmodule

`default_nettype wire
