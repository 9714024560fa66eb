// The registers. Bits without a field, and addresses without a register, read as zero.
`default_nettype none
`include "constants.vh"

module register_file #(
    parameter CHANNELS = 16,  // 1 to 1024
    parameter MAX_BITS = 12   // 7 to 16
) (
    input wire register_clk,
    input wire reset_n,

    input  wire [ 6:0] address,
    input  wire        write,
    input  wire [23:0] write_data,
    output reg  [23:0] read_data,

    // Registers whose every bit has a field
    output reg [23:0] timing,
    output reg [23:0] chain,
    output reg [23:0] pulse,
    output reg        retimed,  // for one clock after a write to timing

    // The fields of the others
    output wire       run,
    output wire       amplifier_reset,
    output wire       offset_loop,
    output wire       offset_freeze,
    output wire [7:0] lowpass,
    output wire [7:0] highpass,
    output wire [2:0] segments,
    output wire [5:0] trim,
    output wire [5:0] reference_trim
);
  localparam integer LAST_CHANNEL = CHANNELS - 1;
  localparam integer LAST_BIT = MAX_BITS - 1;

  reg [23:0] control, band, trims;

  assign run = control[`CONTROL_RUN];
  assign amplifier_reset = control[`CONTROL_AMPLIFIER_RESET];
  assign offset_loop = control[`CONTROL_OFFSET_LOOP];
  assign offset_freeze = control[`CONTROL_OFFSET_FREEZE];
  assign lowpass = band[`BAND_LOWPASS];
  assign highpass = band[`BAND_HIGHPASS];
  assign segments = band[`BAND_SEGMENTS];
  assign trim = trims[`TRIMS_TRIM];
  assign reference_trim = trims[`TRIMS_REFERENCE_TRIM];

  wire too_wide = {1'b0, write_data[`TIMING_BITS]} > LAST_BIT[4:0];

  always @(posedge register_clk or negedge reset_n)
    if (!reset_n) begin
      control <= `CONTROL_RESET;
      timing <= `TIMING_RESET;
      band <= `BAND_RESET;
      trims <= `TRIMS_RESET;
      chain <= `CHAIN_RESET;
      pulse <= `PULSE_RESET;
      retimed <= 1'b0;
    end else begin
      retimed <= write && address == `TIMING_ADDRESS;
      if (write)
        case (address)
          `CONTROL_ADDRESS: control <= write_data & `CONTROL_MASK;
          `TIMING_ADDRESS: begin
            timing <= write_data & `TIMING_MASK;
            if (too_wide) timing[`TIMING_BITS] <= LAST_BIT[3:0];
          end
          `BAND_ADDRESS: band <= write_data & `BAND_MASK;
          `TRIMS_ADDRESS: trims <= write_data & `TRIMS_MASK;
          `CHAIN_ADDRESS: chain <= write_data & `CHAIN_MASK;
          `PULSE_ADDRESS: pulse <= write_data & `PULSE_MASK;
          default: ;
        endcase
    end

  always @* begin
    read_data = 0;
    case (address)
      `ID_ADDRESS: read_data = `ID_RESET;
      `SIZE_ADDRESS: begin
        read_data[`SIZE_CHANNELS] = LAST_CHANNEL[9:0];
        read_data[`SIZE_MAX_BITS] = LAST_BIT[3:0];
      end
      `CONTROL_ADDRESS: read_data = control;
      `TIMING_ADDRESS: read_data = timing;
      `BAND_ADDRESS: read_data = band;
      `TRIMS_ADDRESS: read_data = trims;
      `CHAIN_ADDRESS: read_data = chain;
      `PULSE_ADDRESS: read_data = pulse;
      default: ;
    endcase
  end
endmodule

`default_nettype wire
