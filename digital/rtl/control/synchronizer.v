// Brings one level into the domain of clk. It follows two or three rising edges later.
`default_nettype none

module synchronizer (
    input  wire clk,
    input  wire reset_n,
    input  wire level,
    output reg  settled
);
  reg unsettled;

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {settled, unsettled} <= 2'b00;
    else {settled, unsettled} <= {unsettled, level};
endmodule

`default_nettype wire
