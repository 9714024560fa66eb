// With a halt at any time: a conversion is 256 clocks, and each command comes in its own tick.
`default_nettype none

module exact_rate #(
    parameter MAX_BITS = 14
) (
    input wire reset_n, clk, halt,
    output wire sample_clk, integrator_reset, clear_n,
    output wire [7:0] weight,
    output reg running,
    output reg [7:0] tick,
    output wire holds
);
  wire starting, finishing;
  second_order_sequencer #(.MAX_BITS(MAX_BITS)) dut (.*);

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {running, tick} <= 0;
    else {running, tick} <= {!halt, running && !halt ? tick + 8'd1 : 8'd0};

  // The weight and the clear change in mid-tick.
  wire [7:0] shown = tick - {7'd0, clk};
  wire [7:0] due = 257 - shown;

  (* hierconn *) wire \dut.running ;
  assign holds = \dut.running == running && (running || tick == 0)
      && sample_clk == (running && !clk)
      && integrator_reset == (tick < 2)
      && starting == (!running && !halt)
      && (clk || finishing == (tick == 255 && !halt))
      && (running ? weight == due : clk || (weight == 2 && !clear_n))
      && (!running || shown == 255 || clear_n == (shown != 1))
      && (tick != 255 || clear_n);
endmodule
