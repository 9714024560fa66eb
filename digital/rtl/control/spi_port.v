// An SPI target, modes 0 and 3, sampled with the core clock.
//
// A transfer is a command byte and then a register, most significant bit first. A write takes
// effect when spi_select_n rises, and only after exactly the right number of bits.
`default_nettype none
`include "constants.vh"

module spi_port #(
    parameter CHANNELS = 16  // 1 to 1024
) (
    input wire clk,
    input wire reset_n,

    input  wire spi_clk,
    input  wire spi_select_n,
    input  wire spi_mosi,
    output reg  spi_miso,

    // Registers
    output wire        register_clk,  // the inverse of clk, during a transfer only
    output wire [ 6:0] address,
    output wire        write,
    output reg  [23:0] write_data,
    input  wire [23:0] read_data,

    // The channels' control chain
    output reg  enable_clk,
    output reg  enable_load,
    output reg  enable_store,
    output wire enables_out,
    input  wire enables_in
);
  localparam integer ENABLE_END = 8 + CHANNELS;
  localparam integer ENABLE_LENGTH = 8 + (CHANNELS + 7) / 8 * 8;
  localparam integer WIDTH = $clog2((ENABLE_LENGTH > 32 ? ENABLE_LENGTH : 32) + 2);

  wire selected, high, mosi;
  synchronizer select_synchronizer (
      .clk(clk), .reset_n(reset_n), .level(!spi_select_n), .settled(selected)
  );
  synchronizer clock_synchronizer (.clk(clk), .reset_n(reset_n), .level(spi_clk), .settled(high));
  synchronizer mosi_synchronizer (.clk(clk), .reset_n(reset_n), .level(spi_mosi), .settled(mosi));

  // The gated clock runs on after a transfer until the last pulse on enable_clk has ended.
  reg [1:0] was_selected;
  reg was_high, awake;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {was_selected, was_high, awake} <= 0;
    else begin
      was_selected <= {was_selected[0], selected};
      was_high <= high;
      awake <= selected || was_selected != 0;
    end

  assign register_clk = awake && !clk;

  reg  [WIDTH-1:0] received;  // stops at all ones, which is no transfer's length
  reg  [      7:0] command;
  reg              pulse_due;
  wire             arriving = selected && was_selected[0] && high && !was_high;
  wire             closing = was_selected[0] && !selected;
  wire             in_command = received < 8;
  wire             to_channels = `IS_CHANNEL_BIT(address);
  wire             in_channels = to_channels && !in_command && received < ENABLE_END[WIDTH-1:0];
  wire             in_register = !to_channels && !in_command && received < 32;
  wire             whole = received == (to_channels ? ENABLE_LENGTH[WIDTH-1:0] : 32);
  wire             storing = write && to_channels;
  wire [     31:0] answer = {8'd0, read_data};

  assign address = command[6:0];
  assign write = closing && whole && command[7];
  assign enables_out = write_data[0];

  always @(posedge register_clk or negedge reset_n)
    if (!reset_n) begin
      {received, command, write_data, spi_miso} <= 0;
      {pulse_due, enable_clk, enable_load, enable_store} <= 4'b0000;
    end else begin
      if (!selected) received <= 0;
      else if (arriving && !(&received)) received <= received + 1'b1;
      if (arriving && in_command) command <= {command[6:0], mosi};
      if (arriving) write_data <= {write_data[22:0], mosi};
      spi_miso <= in_channels ? enables_in : in_register && answer[~received[4:0]];

      if (arriving || storing) {enable_load, enable_store} <= {in_command, storing};
      pulse_due  <= storing || (arriving && (received == 7 || in_channels));
      enable_clk <= pulse_due;
    end
endmodule

`default_nettype wire
