// For every resolution, gain and prescale, and a halt at any time: a conversion is 2^bits slots
// of gain ticks of prescale clocks, and each command comes on its own clock.
`default_nettype none

module exact_rate #(
    parameter CHANNELS = 16,
    parameter MAX_BITS = 12
) (
    input wire reset_n, clk, halting,
    input wire [3:0] next_last_bit,
    input wire [11:0] next_last_tick,
    input wire [7:0] next_last_clock,
    output wire waveforms, counters, holds
);
  // As in the register file, the settings change only as a halt begins.
  reg halt;
  reg [3:0] last_bit;
  reg [11:0] last_tick;
  reg [7:0] last_clock;

  always @(negedge clk or negedge reset_n)
    if (!reset_n) {halt, last_bit, last_tick, last_clock} <= {1'b1, 24'd0};
    else begin
      halt <= halting;
      if (halting && next_last_bit < MAX_BITS)
        {last_bit, last_tick, last_clock} <= {next_last_bit, next_last_tick, next_last_clock};
    end

  wire sample, integrator_reset, step_clk, tally, boundary, finishing;
  sequencer #(.MAX_BITS(MAX_BITS)) dut (
      .*, .starting(), .offset_loop(), .offset_freeze(), .offset_clear(), .offset_track(),
      .count_top()
  );

  // The reference counts down what is left.
  wire [16:0] last_slot = (17'd2 << last_bit) - 1;
  reg [16:0] slots;
  reg [11:0] ticks;
  reg [7:0] clocks;
  wire resetting = slots == last_slot;
  wire slot_ends = ticks == 0 && clocks == 0;
  wire first_tick = ticks == last_tick;
  reg halted, in_reset, deciding, ending, stepping;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {slots, ticks, clocks, halted, in_reset, deciding, ending, stepping} <=
        {17'd1, 20'd0, 5'b11000};
    else begin
      if (halt || (slots == 0 && slot_ends))
        {slots, ticks, clocks} <= {last_slot, last_tick, last_clock};
      else if (slot_ends) {slots, ticks, clocks} <= {slots - 17'd1, last_tick, last_clock};
      else if (clocks == 0) {ticks, clocks} <= {ticks - 12'd1, last_clock};
      else clocks <= clocks - 8'd1;
      halted <= halt;
      in_reset <= halt || resetting;
      deciding <= !halt && slot_ends && !resetting;
      ending <= !halt && slot_ends && slots == 0;
      stepping <= halt ? !halted
          : slot_ends || (first_tick && (clocks == 0 || (resetting && clocks == last_clock)));
    end

  assign waveforms = integrator_reset == in_reset
      && sample == (deciding && !clk)
      && step_clk == !(stepping && !clk)
      && finishing == (ending && !halt)
      && (step_clk || {tally, boundary} == {deciding, in_reset || ending});

  // What the induction needs to know of the inside.
  (* hierconn *) wire [7:0] \dut.clock ;
  (* hierconn *) wire [11:0] \dut.tick ;
  (* hierconn *) wire [MAX_BITS-1:0] \dut.slot ;
  (* hierconn *) wire \dut.halted , \dut.sample_due , \dut.step_due , \dut.boundary_due ;
  assign counters = last_bit < MAX_BITS
      && {\dut.halted , \dut.sample_due , \dut.step_due } == {halted, deciding, stepping}
      && (!stepping || \dut.boundary_due == (in_reset || ending))
      && (stepping || !deciding) && (deciding || !ending) && !(deciding && in_reset)
      && ((halt && !clk) || (
          {1'b0, \dut.clock } + clocks == {1'b0, last_clock}
          && {1'b0, \dut.tick } + ticks == {1'b0, last_tick}
          && 18'd0 + \dut.slot + slots == {1'b0, last_slot}));

  assign holds = waveforms && counters;
endmodule
