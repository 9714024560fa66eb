// For the induction of `whole_frames`: conversions never end on two clocks in a row.
(* hierconn *) wire \dut.sequencer.running ;
assign sequencer = !finished || (\dut.sequencer.running && weight == (clk ? 2 : 1));
