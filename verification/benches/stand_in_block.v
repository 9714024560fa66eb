// Takes the place of a user's block in the mutation run, with a port of every kind.
`default_nettype none

module stand_in_block (
    input wire clk,
    input wire reset_n,

    input wire        sample_valid,
    input wire [ 9:0] sample_channel,
    input wire [15:0] sample_value,
    input wire [ 4:0] sample_bits,

    input  wire [5:0] mask,
    input  wire       invert,
    output reg  [5:0] masked,
    output wire       pin
);
  always @(posedge clk or negedge reset_n)
    if (!reset_n) masked <= 0;
    else if (sample_valid) masked <= sample_value[5:0] ^ mask;

  assign pin = ^{invert, masked, sample_channel, sample_value, sample_bits};
endmodule

`default_nettype wire
