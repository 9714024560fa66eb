// Hands finished conversions to the serial clock's domain, one at a time.
//
// From a toggle of request until acknowledge follows it, the header and the channels' held
// counts stand still. A conversion that ends in that time is dropped and flagged.
`default_nettype none
`include "constants.vh"

module frame_source #(
    parameter CHANNELS = 16  // 1 to 1024
) (
    input wire clk,
    input wire reset_n,

    // Sequencer and registers
    input wire        halt,
    input wire        finishing,
    input wire [23:0] timing,
    input wire [ 3:0] position,
    input wire [ 3:0] last_position,
    input wire        amplifier_reset,
    input wire        offset_loop,
    input wire        pulse_begins,
    input wire        sync,
    input wire        test_pattern,

    // Channels
    output wire       capture_clk,
    output reg  [1:0] pattern,  // 01 in even conversions and 10 in odd ones, or 00 for the codes

    // Serial clock's domain
    output reg  [`HEADER_LENGTH-1:0] header,
    output reg                       request,
    input  wire                      acknowledge,

    output reg frame_ready  // a frame is held whose header has not been read
);
  localparam integer LAST_CHANNEL = CHANNELS - 1;

  wire acknowledged;
  synchronizer acknowledge_synchronizer (
      .clk(clk), .reset_n(reset_n), .level(acknowledge), .settled(acknowledged)
  );
  wire waiting = request != acknowledged;

  reg finished, halted, capture_due, count_due, overrun, first, pulsed, synced;
  reg [23:0] counter;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) begin
      {finished, halted, capture_due, count_due, overrun, pulsed, request, frame_ready} <= 0;
      {synced, pattern} <= 0;
      first <= 1'b1;
    end else begin
      finished <= finishing;
      halted <= halt;
      capture_due <= finishing && !waiting;
      count_due <= finished || (halt && !halted);
      if (finished) overrun <= !capture_due;
      first <= halt || (first && !capture_due);
      pulsed <= !halted && (pulse_begins || (pulsed && !finished));
      // Only a capture clears it, so a pulse in a dropped conversion shows in the next frame.
      synced <= !halted && (sync || (synced && !capture_due));
      pattern <= test_pattern ? {counter[0], !counter[0]} : 2'b00;
      if (capture_due) request <= !request;
      frame_ready <= waiting;
    end

  // These clocks run once in a conversion, which saves most of the controller's power.
  wire count_clk = count_due && !clk;
  assign capture_clk = capture_due && !clk;

  reg [62:0] held;

  always @(posedge count_clk or negedge reset_n)
    if (!reset_n) counter <= 0;
    else counter <= halted ? 24'd0 : counter + 24'd1;

  always @(posedge capture_clk or negedge reset_n)
    if (!reset_n) held <= 0;
    else
      held <= {
        overrun, first, amplifier_reset, offset_loop, position, last_position, pulsed,
        synced, pattern != 2'b00, timing, counter
      };

  always @* begin
    header = 0;
    header[`HEADER_SYNC] = `SYNC_WORD;
    header[`HEADER_FORMAT] = `FRAME_FORMAT;
    header[`HEADER_CHANNELS] = LAST_CHANNEL[9:0];
    {
      header[`HEADER_OVERRUN], header[`HEADER_FIRST],
      header[`HEADER_AMPLIFIER_RESET], header[`HEADER_OFFSET_LOOP],
      header[`HEADER_POSITION], header[`HEADER_LAST_POSITION], header[`HEADER_AMPLIFIER_PULSE],
      header[`HEADER_SYNC_IN], header[`HEADER_TEST_PATTERN],
      header[`HEADER_PRESCALE], header[`HEADER_GAIN], header[`HEADER_BITS],
      header[`HEADER_COUNTER]
    } = held;
  end
endmodule

`default_nettype wire
