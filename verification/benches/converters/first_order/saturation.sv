// A channel's count is the number of ones since its last clear, or all ones if that is less.
`default_nettype none

module saturation #(
    parameter CHANNELS = 16,
    parameter MAX_BITS = 12
) (
    input wire reset_n, step_clk, tally, boundary, decision,
    input wire enable_clk, enable_load, enable_store, enables_in,
    output wire holds
);
  wire enable;
  channel_logic #(.MAX_BITS(MAX_BITS)) dut (
      .column_reset_n(reset_n), .column_step_clk(step_clk), .column_tally(tally),
      .column_boundary(boundary), .decision(decision), .enable(enable),
      .column_enable_clk(enable_clk), .column_enable_load(enable_load),
      .column_enable_store(enable_store), .enables_in(enables_in)
  );
  (* hierconn *) wire [MAX_BITS-1:0] \dut.count ;

  reg [MAX_BITS:0] ones;  // stops one past what the count can hold

  always @(posedge step_clk or negedge reset_n)
    if (!reset_n) ones <= 0;
    else if (boundary && !tally) ones <= 0;
    else if (tally && enable && decision && !ones[MAX_BITS]) ones <= ones + 1;

  assign holds = \dut.count == (ones[MAX_BITS] ? {MAX_BITS{1'b1}} : ones[MAX_BITS-1:0]);
endmodule
