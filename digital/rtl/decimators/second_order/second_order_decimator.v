// The second-order converter's logic in one channel: it sums the weights of the ones among the
// decisions. The code is half that sum.
//
// Its flip-flops are clocked only by a one, and those above the adder only by a carry.
`default_nettype none

module second_order_decimator #(
    parameter MAX_BITS = 14  // it holds the sum of all the weights, so the count never wraps
) (
    input wire column_reset_n,  // the sequencer clears the sum in a reset too
    input wire enable,

    // Modulator
    output wire sample,
    output wire integrator_reset,
    input  wire decision,

    // Sequencer
    input wire       column_sample_clk,
    input wire       column_integrator_reset,
    input wire       column_clear_n,
    input wire [7:0] column_weight,

    output wire [MAX_BITS-1:0] count
);
  localparam integer ADDED = 9;  // the width of a weight, and its carry

  assign sample = column_sample_clk && enable;
  assign integrator_reset = column_integrator_reset || !enable;

  // A decision changes only after `sample` has risen, and by then this gate is shut.
  wire add_clk;
  channel_clock_gate add_gate (.clk(!sample), .open(decision), .gated_clk(add_clk));

  wire              clear_n = column_clear_n && enable;
  reg  [ ADDED-1:0] added;
  wire [MAX_BITS:0] sum;

  always @(posedge add_clk or negedge clear_n)
    if (!clear_n) added <= 0;
    else added <= added + {1'b0, column_weight};

  genvar place;
  generate
    for (place = ADDED; place <= MAX_BITS; place = place + 1) begin : ripple
      reg carried;
      always @(negedge sum[place-1] or negedge clear_n)
        if (!clear_n) carried <= 1'b0;
        else carried <= !carried;
      assign sum[place] = carried;
    end
  endgenerate

  assign sum[ADDED-1:0] = added;
  assign count = sum[MAX_BITS:1];
endmodule

`default_nettype wire
