// The clock of a chopped or auto-zeroed amplifier. It idles low while its width is zero.
//
// It runs on through a halt, so the amplifiers stay settled, and starts a new period with the
// first conversion after it.
`default_nettype none

module pulse_generator (
    input wire clk,
    input wire reset_n,

    input wire        starting,    // this is the first clock after a halt
    input wire [12:0] last_clock,  // of a period
    input wire [10:0] width,

    output reg pulse,
    output reg pulse_begins  // the first clock of a pulse
);
  reg  [12:0] next_phase;
  wire [12:0] phase = starting ? 13'd0 : next_phase;
  wire        off = width == 0;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {next_phase, pulse, pulse_begins} <= 0;
    else begin
      next_phase <= off || phase >= last_clock ? 13'd0 : phase + 13'd1;
      pulse <= phase < {2'b00, width};
      pulse_begins <= phase == 0 && !off;
    end
endmodule

`default_nettype wire
