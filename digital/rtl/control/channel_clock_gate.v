// Passes the high pulses of clk while it is open, which may change only while clk is low.
//
// Synthesis keeps it as one AND gate, which cannot glitch and which static timing knows.
`default_nettype none

(* keep_hierarchy *)
module channel_clock_gate (
    input  wire clk,
    input  wire open,
    output wire gated_clk
);
  assign gated_clk = clk && open;
endmodule

`default_nettype wire
