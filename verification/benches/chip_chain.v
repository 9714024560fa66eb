// Cores in a chain, for the benches. Chip 0 leads, and the last is next to the host.
`default_nettype none

module chip_chain #(
    parameter CHIPS = 3,
    parameter CHANNELS = 16  // of digital_core
) (
    input  wire clk,
    input  wire reset_n,
    input  wire serial_clk,
    input  wire serial_in,
    output wire serial_out
);
  wire [CHIPS:0] link;
  assign link[0] = serial_in;
  assign serial_out = link[CHIPS];

  for (genvar k = 0; k < CHIPS; k = k + 1) begin : chips
    chain_member #(.CHANNELS(CHANNELS)) member (
        .clk(clk), .reset_n(reset_n),
        .serial_clk(serial_clk), .serial_in(link[k]), .serial_out(link[k+1])
    );
  end
endmodule

// A core whose other pins are left to the bus models.
module chain_member #(
    parameter CHANNELS = 16
) (
    input  wire clk,
    input  wire reset_n,
    input  wire serial_clk,
    input  wire serial_in,
    output wire serial_out
);
  reg spi_clk, spi_select_n, spi_mosi;
  reg [CHANNELS-1:0] decision;
  wire spi_miso, frame_ready, amplifier_reset, amplifier_clock;
  wire [7:0] lowpass, highpass;
  wire [5:0] trim, reference_trim;
  wire [2:0] segments;
  wire [CHANNELS-1:0] enable, sample, integrator_reset, reference_up, reference_down;
  wire [CHANNELS-1:0] pump_up, pump_down, offset_clear;

  digital_core core (.*);
endmodule

`default_nettype wire
