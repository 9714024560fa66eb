// Divides the clock into ticks, slots and conversions, and commands the channels.
//
// A tick is prescale clocks, a slot is gain ticks and a conversion is 2^bits slots.
// Slot 0 resets the integrator, and each later slot ends with a decision.
`default_nettype none

module sequencer #(
    parameter MAX_BITS = 12  // width of the slot counter, 7 to 16
) (
    input wire clk,
    input wire reset_n,

    // Settings, which may change only together with halt
    input wire        halt,  // abandon the conversion and wait at its start
    input wire [ 3:0] last_bit,
    input wire [11:0] last_tick,
    input wire [ 7:0] last_clock,

    input wire offset_loop,
    input wire offset_freeze,

    // Channels
    output wire       sample,
    output reg        integrator_reset,
    output wire       offset_clear,
    output wire       offset_track,
    output wire       step_clk,
    output reg        tally,
    output reg        boundary,
    output wire [3:0] count_top,

    output wire starting,  // this is the first clock after a halt
    output wire finishing  // the next rising edge completes a conversion
);
  reg  [         7:0] clock;
  reg  [        11:0] tick;
  reg  [MAX_BITS-1:0] slot;

  wire [MAX_BITS-1:0] spare_bits = {{MAX_BITS - 1{1'b1}}, 1'b0} << last_bit;
  wire                first_slot = slot == 0;
  wire                last_slot = &(slot | spare_bits);
  wire                tick_ends = clock == last_clock;
  wire                slot_ends = tick_ends && tick == last_tick;
  wire                pump_ends = first_slot && tick == 0 && clock == 0;
  wire                reference_ends = tick_ends && tick == 0;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {clock, tick, slot} <= 0;
    else if (halt) {clock, tick, slot} <= 0;
    else begin
      clock <= tick_ends ? 8'd0 : clock + 8'd1;
      if (tick_ends) tick <= slot_ends ? 12'd0 : tick + 12'd1;
      if (slot_ends) slot <= last_slot ? 0 : slot + 1'b1;
    end

  // One clock behind the counters, so that the clock gates are fed straight from flip-flops.
  reg halted, sample_due, step_due, boundary_due;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {halted, integrator_reset, sample_due, step_due, boundary_due} <= 5'b11000;
    else begin
      halted <= halt;
      integrator_reset <= halt || first_slot;
      sample_due <= !halt && slot_ends && !first_slot;
      // A halt takes one more step, to end any reference or pump pulse.
      step_due <= halt ? !halted : slot_ends || reference_ends || pump_ends;
      boundary_due <= halt || first_slot || (last_slot && slot_ends);
    end

  always @(negedge clk or negedge reset_n)
    if (!reset_n) {tally, boundary} <= 2'b00;
    else if (step_due) {tally, boundary} <= {sample_due, boundary_due};

  assign sample = sample_due && !clk;
  assign step_clk = !step_due || clk;
  assign offset_clear = !offset_loop;
  assign offset_track = offset_loop && !offset_freeze;
  assign count_top = last_bit;
  assign starting = halted && !halt;
  assign finishing = sample_due && boundary_due && !halt;
endmodule

`default_nettype wire
