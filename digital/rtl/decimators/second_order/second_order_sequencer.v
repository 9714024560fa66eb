// Counts the 256 ticks of a conversion, each one clock, and commands the channels.
//
// Ticks 0 and 1 reset the integrators. The decision of each later tick m weighs 257 - m, and is
// added as that tick ends. A sum is captured in the middle of tick 0, and cleared from the middle
// of tick 1 to that of tick 2, so the decisions of the reset never count.
`default_nettype none

module second_order_sequencer #(
    parameter MAX_BITS = 14  // unused: every conversion is alike
) (
    input wire clk,
    input wire reset_n,

    input wire halt,  // abandon the conversion and wait at its start

    // Channels
    output wire       sample_clk,
    output reg        integrator_reset,
    output reg        clear_n,
    output reg  [7:0] weight,  // it changes in mid-tick, and also serves as the count of ticks

    output wire starting,  // this is the first clock after a halt
    output wire finishing  // the next rising edge completes a conversion
);
  localparam [7:0] LAST_TICK = 8'd2, FIRST_TICK = 8'd1;  // as weights

  reg running;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {running, integrator_reset} <= 2'b01;
    else begin
      running <= !halt;
      integrator_reset <= halt || weight == LAST_TICK || weight == FIRST_TICK;
    end

  always @(negedge clk or negedge reset_n)
    if (!reset_n) {weight, clear_n} <= {LAST_TICK, 1'b0};
    else begin
      weight  <= running ? weight - 8'd1 : LAST_TICK;
      clear_n <= running && weight != FIRST_TICK;
    end

  assign sample_clk = running && !clk;
  assign starting = !running && !halt;
  assign finishing = running && weight == LAST_TICK && !halt;
endmodule

`default_nettype wire
