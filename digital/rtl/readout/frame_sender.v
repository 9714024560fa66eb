// Sends header, samples and CRC on the serial clock, and zeros between frames.
//
// The chip that leads a chain sends when it has a frame, then leaves room for the others.
// A follower passes serial_in on, and adds its frame a set distance behind the leader's start.
`default_nettype none
`include "constants.vh"

module frame_sender #(
    parameter CHANNELS = 16  // 1 to 1024
) (
    input  wire serial_clk,
    input  wire reset_n,
    input  wire serial_in,
    output reg  serial_out,

    // Core clock's domain
    input  wire [`HEADER_LENGTH-1:0] header,
    input  wire                      request,
    output reg                       acknowledge,
    input  wire                      follower,
    input  wire [              15:0] spacing,

    // Channels
    output wire       shift_clk,
    output reg        shift_load,
    output reg  [3:0] shift_top,
    input  wire       data_in
);
  localparam [2:0] IDLE = 3'd0, HEADER = 3'd1, SAMPLES = 3'd2, CHECK = 3'd3, SPACE = 3'd4;
  localparam integer LAST_CHANNEL = CHANNELS - 1;

  wire requested, following;
  synchronizer request_synchronizer (
      .clk(serial_clk), .reset_n(reset_n), .level(request), .settled(requested)
  );
  synchronizer follower_synchronizer (
      .clk(serial_clk), .reset_n(reset_n), .level(follower), .settled(following)
  );

  reg  [ 2:0] state;
  reg  [15:0] left;  // bits of this state still to come; in SAMPLES, channels
  reg  [ 3:0] bits_left;  // of this channel
  reg  [15:0] crc;
  reg         sent;
  wire        pending = requested != acknowledge;
  wire        passing = following && serial_in;
  wire        stepping = state != SAMPLES || bits_left == 0;
  wire        ending = stepping && left == 0;
  wire        starting = pending && (following ? state == SPACE && ending : state == IDLE);
  wire        own = state == HEADER ? header[left[6:0]] : state == SAMPLES ? data_in : crc[15];
  wire        sending = state == HEADER || state == SAMPLES || state == CHECK;

  always @(posedge serial_clk or negedge reset_n)
    if (!reset_n) {state, left} <= {IDLE, 16'd0};
    else if (starting) {state, left} <= {HEADER, `HEADER_LENGTH - 16'd1};
    else if (state == IDLE) begin
      if (passing) {state, left} <= {SPACE, spacing};
    end else if (ending)
      case (state)
        HEADER:  {state, left} <= {SAMPLES, LAST_CHANNEL[15:0]};
        SAMPLES: {state, left} <= {CHECK, 16'd15};
        CHECK:   {state, left} <= following ? {IDLE, 16'd0} : {SPACE, spacing};
        default: {state, left} <= {IDLE, 16'd0};
      endcase
    else if (stepping) left <= left - 16'd1;

  always @(posedge serial_clk or negedge reset_n)
    if (!reset_n) {shift_top, bits_left, crc, sent, acknowledge} <= 0;
    else begin
      if (starting) shift_top <= header[`HEADER_BITS];
      bits_left <= stepping ? shift_top : bits_left - 4'd1;
      // Fed its own top bit, the CRC shifts out and ends at zero, ready for the next frame.
      if (sending) crc <= {crc[14:0], 1'b0} ^ (crc[15] != own ? `CRC_POLYNOMIAL : 16'd0);
      sent <= sending ? own : passing;
      if (state == HEADER && ending) acknowledge <= !acknowledge;
    end

  // The channels load in mid-header, far from both the request and the acknowledge.
  reg shift_due;

  always @(negedge serial_clk or negedge reset_n)
    if (!reset_n) {serial_out, shift_load, shift_due} <= 3'b000;
    else begin
      serial_out <= sent;
      shift_load <= state == HEADER;
      shift_due  <= state == SAMPLES || (state == HEADER && left[6:0] == 7'd48);
    end

  assign shift_clk = shift_due && serial_clk;
endmodule

`default_nettype wire
