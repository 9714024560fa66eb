// One channel's link of a readout chain that clocks a word only while it is sent.
//
// The link stands still until the token comes from the channel before it. It then sends its own
// word, hands the token on, and passes on the bits of the later channels through `head` alone.
// Each link delays them by a clock, so the token moves on after one clock less than a word.
`default_nettype none

module token_readout #(
    parameter MAX_BITS = 14  // width of every code
) (
    input wire column_reset_n,

    input wire [MAX_BITS-1:0] count,
    input wire                column_capture_clk,

    input  wire column_shift_clk,
    input  wire column_shift_load,
    input  wire token_in,
    output reg  token_out,
    input  wire data_in,
    output reg  data_out
);
  // The controller keeps `held` still from its capture until `head` and `tail` have taken it.
  reg [MAX_BITS-1:0] held;
  reg                head;
  reg [MAX_BITS-1:0] tail;  // the bits still to send, a one that marks their end, and zeros

  wire link_clk, tail_clk;
  channel_clock_gate link_gate (
      .clk(column_shift_clk), .open(column_shift_load || token_in), .gated_clk(link_clk)
  );
  channel_clock_gate tail_gate (
      .clk(link_clk), .open(column_shift_load || !token_out), .gated_clk(tail_clk)
  );

  always @(posedge column_capture_clk or negedge column_reset_n)
    if (!column_reset_n) held <= 0;
    else held <= count;

  always @(posedge tail_clk or negedge column_reset_n)
    if (!column_reset_n) tail <= 0;
    else tail <= column_shift_load ? {held[MAX_BITS-2:0], 1'b1} : tail << 1;

  always @(posedge link_clk or negedge column_reset_n)
    if (!column_reset_n) head <= 1'b0;
    else head <= column_shift_load ? held[MAX_BITS-1] : token_out ? data_in : tail[MAX_BITS-1];

  always @(negedge link_clk or negedge column_reset_n)
    if (!column_reset_n) {data_out, token_out} <= 2'b00;
    else {data_out, token_out} <= {head, tail[MAX_BITS-2:0] == 0};
endmodule

`default_nettype wire
