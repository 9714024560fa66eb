// With any decisions, and a halt or a power-down at any time: as a conversion ends in which the
// channel was powered, its code is half the sum of 257 - m over the ticks m that decided 1.
// While `sample` is high the decision may do anything.
`default_nettype none

module exact_sum #(
    parameter MAX_BITS = 14
) (
    input wire reset_n, clk, halt, enable, comparing,
    output wire holds
);
  wire sample_clk, in_reset, clear_n, running, in_step, sample, integrator_reset;
  wire [7:0] weight, tick;
  exact_rate #(.MAX_BITS(MAX_BITS)) timing (.*, .integrator_reset(in_reset), .holds(in_step));

  reg decided;
  always @(negedge sample) decided <= comparing;

  wire [MAX_BITS-1:0] count;
  second_order_decimator #(.MAX_BITS(MAX_BITS)) dut (
      .column_reset_n(reset_n), .enable, .sample, .integrator_reset,
      .decision(sample ? comparing : decided), .column_sample_clk(sample_clk),
      .column_integrator_reset(in_reset), .column_clear_n(clear_n), .column_weight(weight), .count
  );

  // `whole` lasts from tick 2 to the end of the next tick 0, in which the code is captured.
  wire powered_n = reset_n && enable;
  reg whole;
  reg [MAX_BITS:0] total;

  always @(posedge clk or negedge powered_n)
    if (!powered_n) {whole, total} <= 0;
    else begin
      whole <= !halt && (tick == 1 || (whole && tick != 0));
      total <= tick == 1 ? 0 : total + (comparing ? 257 - tick : 0);
    end

  (* hierconn *) wire [MAX_BITS:0] \dut.sum ;
  assign holds = in_step
      && (!whole || (count == total >> 1 && \dut.sum == total))
      && (!whole || (running && tick != 1 && (clear_n || total == 0 && tick == 2)))
      && (enable || (count == 0 && !sample && integrator_reset));
endmodule
