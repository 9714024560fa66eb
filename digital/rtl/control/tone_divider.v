// The test tone: a square wave of any whole number of clocks in each half.
//
// It starts again with the first conversion after a halt, so the frame counter gives its phase.
`default_nettype none

module tone_divider (
    input wire clk,
    input wire reset_n,

    input wire        starting,     // this is the first clock after a halt
    input wire [15:0] half_period,  // at 0 the tone rests at `level`
    input wire        level,        // of the first half

    output wire tone
);
  reg dividing, restart;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {dividing, restart} <= 2'b00;
    else {dividing, restart} <= {half_period != 0, starting || !dividing};

  // It takes no power while the chip records.
  wire tone_clk = dividing && !clk;

  reg [15:0] elapsed;
  reg        second_half;

  always @(posedge tone_clk or negedge reset_n)
    if (!reset_n) {elapsed, second_half} <= 0;
    else if (restart) {elapsed, second_half} <= {16'd1, 1'b0};
    else if (elapsed >= half_period) {elapsed, second_half} <= {16'd1, !second_half};
    else elapsed <= elapsed + 16'd1;

  assign tone = level != (second_half && !restart);
endmodule

`default_nettype wire
