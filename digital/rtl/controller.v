// All the logic that the channels share: registers, sequencer and framing.
`default_nettype none
`include "constants.vh"

module controller #(
    parameter CHANNELS = 16,  // 1 to 1024
    parameter MAX_BITS = 12   // the highest resolution, 7 to 16
) (
    input wire clk,
    input wire reset_n,  // asynchronous

    // Registers
    input  wire spi_clk,
    input  wire spi_select_n,
    input  wire spi_mosi,
    output wire spi_miso,

    // Frames
    input  wire serial_clk,
    input  wire serial_in,
    output wire serial_out,
    output wire frame_ready,

    // Analog controls
    output wire [7:0] lowpass,
    output wire [7:0] highpass,
    output wire [5:0] trim,
    output wire [5:0] reference_trim,
    output wire [2:0] segments,
    output wire       amplifier_reset,
    output wire       amplifier_clock,

    // Buses to the column drivers
    output wire       trunk_reset_n,
    output wire       trunk_sample,
    output wire       trunk_integrator_reset,
    output wire       trunk_offset_clear,
    output wire       trunk_offset_track,
    output wire       trunk_step_clk,
    output wire       trunk_tally,
    output wire       trunk_boundary,
    output wire [3:0] trunk_count_top,
    output wire       trunk_capture_clk,
    output wire       trunk_shift_clk,
    output wire       trunk_shift_load,
    output wire [3:0] trunk_shift_top,
    output wire       trunk_enable_clk,
    output wire       trunk_enable_load,
    output wire       trunk_enable_store,

    // Chains: out to the last column, in from the first
    output wire data_out,
    input  wire data_in,
    output wire enables_out,
    input  wire enables_in
);
  wire core_reset_n, serial_reset_n;
  synchronizer core_release (.clk(clk), .reset_n(reset_n), .level(1'b1), .settled(core_reset_n));
  synchronizer serial_release (
      .clk(serial_clk), .reset_n(reset_n), .level(1'b1), .settled(serial_reset_n)
  );

  wire register_clk, write, retimed;
  wire [6:0] address;
  wire [23:0] write_data, read_data, timing, chain, pulse;
  wire run, resetting_amplifiers, offset_loop, offset_freeze;

  spi_port #(.CHANNELS(CHANNELS)) port (
      .clk(clk), .reset_n(core_reset_n),
      .spi_clk(spi_clk), .spi_select_n(spi_select_n), .spi_mosi(spi_mosi), .spi_miso(spi_miso),
      .register_clk(register_clk), .address(address),
      .write(write), .write_data(write_data), .read_data(read_data),
      .enable_clk(trunk_enable_clk), .enable_load(trunk_enable_load),
      .enable_store(trunk_enable_store), .enables_out(enables_out), .enables_in(enables_in)
  );

  register_file #(.CHANNELS(CHANNELS), .MAX_BITS(MAX_BITS)) registers (
      .register_clk(register_clk), .reset_n(core_reset_n), .address(address),
      .write(write), .write_data(write_data), .read_data(read_data),
      .timing(timing), .chain(chain), .pulse(pulse), .retimed(retimed),
      .run(run), .amplifier_reset(resetting_amplifiers),
      .offset_loop(offset_loop), .offset_freeze(offset_freeze),
      .lowpass(lowpass), .highpass(highpass), .segments(segments),
      .trim(trim), .reference_trim(reference_trim)
  );

  // The amplifiers need their reset switch to start, so the reset pin closes it too.
  assign amplifier_reset = resetting_amplifiers || !core_reset_n;

  assign trunk_reset_n = core_reset_n;
  assign trunk_offset_clear = !offset_loop;
  assign trunk_offset_track = offset_loop && !offset_freeze;
  assign trunk_count_top = timing[`TIMING_BITS];
  assign data_out = 1'b0;

  wire halt = retimed || !run;
  wire starting, finishing, pulse_begins, request, acknowledge;
  wire [`HEADER_LENGTH-1:0] header;

  sequencer #(.MAX_BITS(MAX_BITS)) sequencer (
      .clk(clk), .reset_n(core_reset_n), .halt(halt),
      .last_bit(timing[`TIMING_BITS]), .last_tick(timing[`TIMING_GAIN]),
      .last_clock(timing[`TIMING_PRESCALE]),
      .sample(trunk_sample), .integrator_reset(trunk_integrator_reset),
      .step_clk(trunk_step_clk), .tally(trunk_tally), .boundary(trunk_boundary),
      .starting(starting), .finishing(finishing)
  );

  pulse_generator pulses (
      .clk(clk), .reset_n(core_reset_n), .starting(starting),
      .last_clock(pulse[`PULSE_PERIOD]), .width(pulse[`PULSE_WIDTH]),
      .pulse(amplifier_clock), .pulse_begins(pulse_begins)
  );

  frame_source #(.CHANNELS(CHANNELS)) source (
      .clk(clk), .reset_n(core_reset_n), .halt(halt), .finishing(finishing), .timing(timing),
      .position(chain[`CHAIN_POSITION]), .last_position(chain[`CHAIN_LAST_POSITION]),
      .amplifier_reset(resetting_amplifiers), .offset_loop(offset_loop),
      .pulse_begins(pulse_begins), .capture_clk(trunk_capture_clk),
      .header(header), .request(request), .acknowledge(acknowledge), .frame_ready(frame_ready)
  );

  frame_sender #(.CHANNELS(CHANNELS)) sender (
      .serial_clk(serial_clk), .reset_n(serial_reset_n),
      .serial_in(serial_in), .serial_out(serial_out),
      .header(header), .request(request), .acknowledge(acknowledge),
      .follower(chain[`CHAIN_POSITION] != 0), .spacing(chain[`CHAIN_SPACING]),
      .shift_clk(trunk_shift_clk), .shift_load(trunk_shift_load), .shift_top(trunk_shift_top),
      .data_in(data_in)
  );
endmodule

`default_nettype wire
