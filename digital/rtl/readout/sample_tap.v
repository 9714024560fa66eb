// Gathers the bits that leave the readout chain into whole samples, for a user's block.
`default_nettype none

module sample_tap #(
    parameter CHANNELS = 16,  // 1 to 1024
    parameter MAX_BITS = 12   // 7 to 16
) (
    input wire serial_clk,
    input wire reset_n,

    // As the frame sender drives and sees the chain
    input wire       shift_load,  // high through the header, which the samples follow at once
    input wire [3:0] shift_top,
    input wire       data_in,

    output reg         sample_valid,  // for one clock, after a sample's last bit
    output wire [ 9:0] sample_channel,
    output wire [15:0] sample_value,
    output wire [ 4:0] sample_bits
);
  localparam integer LAST_CHANNEL = CHANNELS - 1;
  localparam integer WIDTH = CHANNELS > 1 ? $clog2(CHANNELS) : 1;

  reg                 gathering;
  reg  [         3:0] bits_left;
  reg  [   WIDTH-1:0] channel;
  reg  [MAX_BITS-1:0] value;
  wire [   WIDTH-1:0] arriving = sample_valid ? channel + 1'b1 : channel;
  wire                whole = bits_left == 0;

  always @(posedge serial_clk or negedge reset_n)
    if (!reset_n) {gathering, bits_left, channel, value, sample_valid} <= 0;
    else begin
      sample_valid <= gathering && whole && !shift_load;
      if (shift_load) begin
        {gathering, bits_left} <= {1'b1, shift_top};
        {channel, value} <= 0;
      end else if (gathering) begin
        gathering <= !(whole && arriving == LAST_CHANNEL[WIDTH-1:0]);
        bits_left <= whole ? shift_top : bits_left - 4'd1;
        channel <= arriving;
        value <= {sample_valid ? {MAX_BITS - 1{1'b0}} : value[MAX_BITS-2:0], data_in};
      end
    end

  assign sample_channel = {{10 - WIDTH{1'b0}}, channel};
  assign sample_value = {{16 - MAX_BITS{1'b0}}, value};
  assign sample_bits = shift_top + 5'd1;
endmodule

`default_nettype wire
