// With any two clocks, any SPI traffic and a reset at any time: a frame's header and samples come
// from one capture, each capture is sent once, and overrun is set exactly when conversions were
// dropped. Every channel gets the same buses, so one stands for all.
`default_nettype none
`include "constants.vh"

module whole_frames #(
    parameter CHANNELS = 16,
    parameter MAX_BITS = 12
) (
    input wire reset_n, clk, spi_clk, spi_select_n, spi_mosi, enables_in,
    input wire serial_clk, serial_in, data_in, decision,
    output wire never_mixed, sent_once, flagged, handshake, sender, source, resets, holds
);
  localparam [2:0] IDLE = 0, HEADER = 1, SAMPLES = 2, SPACE = 4;

  wire core_reset_n, step_clk, tally, boundary, capture_clk, shift_clk, shift_load, data;
  wire [3:0] shift_top;
  controller #(.CHANNELS(CHANNELS), .MAX_BITS(MAX_BITS)) dut (
      .clk, .reset_n, .spi_clk, .spi_select_n, .spi_mosi, .enables_in, .serial_clk, .serial_in,
      .trunk_reset_n(core_reset_n), .trunk_step_clk(step_clk), .trunk_tally(tally),
      .trunk_boundary(boundary), .trunk_capture_clk(capture_clk), .trunk_shift_clk(shift_clk),
      .trunk_shift_load(shift_load), .trunk_shift_top(shift_top), .data_in(data)
  );
  channel_logic #(.MAX_BITS(MAX_BITS)) channel (
      .column_reset_n(core_reset_n), .column_step_clk(step_clk), .column_tally(tally),
      .column_boundary(boundary), .column_capture_clk(capture_clk), .column_shift_clk(shift_clk),
      .column_shift_load(shift_load), .column_shift_top(shift_top), .data_in, .data_out(data),
      .column_enable_clk(1'b0), .column_enable_load(1'b0), .column_enable_store(1'b0),
      .enables_in(1'b0), .decision
  );

  (* hierconn *) wire [`HEADER_LENGTH-1:0] \dut.header ;
  (* hierconn *) wire [MAX_BITS-1:0] \channel.readout.held , \channel.readout.word ;
  (* hierconn *) wire [2:0] \dut.sender.state ;
  (* hierconn *) wire [15:0] \dut.sender.left ;
  (* hierconn *) wire \dut.sender.starting , \dut.finishing , \dut.source.capture_due ;
  wire [2:0] state = \dut.sender.state ;
  wire [15:0] left = \dut.sender.left ;
  wire capture_due = \dut.source.capture_due ;

  // What stood in both registers as this frame began.
  reg [`HEADER_LENGTH-1:0] header;
  reg [MAX_BITS-1:0] word;
  reg started;

  always @(posedge serial_clk or negedge reset_n)
    if (!reset_n) {header, word, started} <= 0;
    else if (\dut.sender.starting )
      {header, word, started} <= {\dut.header , \channel.readout.held , !started};
    else if (state == SAMPLES) word <= {word[MAX_BITS-2:0], data_in};

  wire loaded = state == SAMPLES || (state == HEADER && left < 48);
  assign never_mixed = (state != HEADER || {header, word} == {\dut.header , \channel.readout.held })
      && (!loaded || (word == \channel.readout.word && shift_top == header[`HEADER_BITS]));

  reg [1:0] ended;  // conversions since the last capture, up to two
  reg captured, dropped;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) ended <= 0;
    else if (capture_due) ended <= \dut.finishing ;
    else if (ended < 2) ended <= ended + \dut.finishing ;

  always @(posedge capture_clk or negedge reset_n)
    if (!reset_n) {captured, dropped} <= 0;
    else {captured, dropped} <= {!captured, ended == 2};

  assign sent_once = (!\dut.sender.starting || captured != started)
      && (!(capture_due && clk) || captured == started);
  assign flagged = \dut.header [`HEADER_OVERRUN] == dropped;

  // What the induction needs to know of the inside.
  (* hierconn *) wire \dut.request , \dut.sender.request_synchronizer.unsettled ;
  (* hierconn *) wire \dut.sender.requested , \dut.acknowledge ;
  (* hierconn *) wire \dut.source.acknowledge_synchronizer.unsettled , \dut.source.acknowledged ;
  wire [5:0] ring = {
    \dut.request , \dut.sender.request_synchronizer.unsettled , \dut.sender.requested ,
    \dut.acknowledge , \dut.source.acknowledge_synchronizer.unsettled , \dut.source.acknowledged
  };
  wire [4:0] toggle = ring[5:1] ^ ring[4:0];  // where the one toggle is on its way round
  assign handshake = (toggle & (toggle - 5'd1)) == 0
      && (!capture_due || toggle == 0) && (state != HEADER || toggle[2])
      && captured == (\dut.request ^ capture_clk)
      && started == (\dut.acknowledge ^ (state == HEADER));

  (* hierconn *) wire \dut.sender.shift_due ;
  assign sender = state <= SPACE
      && (state != HEADER || (left < `HEADER_LENGTH && shift_top == header[`HEADER_BITS]))
      && (serial_clk || (shift_load == (state == HEADER)
          && \dut.sender.shift_due == (state == SAMPLES || (state == HEADER && left == 48))));

  (* hierconn *) wire [MAX_BITS-1:0] \dut.sequencer.slot ;
  (* hierconn *) wire \dut.sequencer.sample_due , \dut.sequencer.boundary_due ;
  (* hierconn *) wire \dut.source.finished , \dut.source.overrun ;
  wire finished = \dut.source.finished ;
  assign source = (!capture_due || finished) && !(finished && \dut.sequencer.sample_due )
      && (!(\dut.sequencer.sample_due && \dut.sequencer.boundary_due ) || \dut.sequencer.slot == 0)
      && ended <= 2 && (!finished || ended > 0) && \dut.source.overrun == (ended > finished);

  (* hierconn *) wire \dut.core_release.unsettled , \dut.serial_release.unsettled ;
  (* hierconn *) wire \dut.serial_reset_n ;
  (* hierconn *) wire \dut.sender.following , \dut.sender.follower_synchronizer.unsettled ;
  assign resets = core_reset_n <= \dut.core_release.unsettled
      && \dut.serial_reset_n <= \dut.serial_release.unsettled
      && (core_reset_n || (ring == 0 && state == IDLE && !\dut.sender.following
          && !\dut.sender.follower_synchronizer.unsettled ));

  assign holds = never_mixed && sent_once && flagged && handshake && sender && source && resets;
endmodule
