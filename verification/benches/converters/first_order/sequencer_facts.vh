// For the induction of `whole_frames`: conversions never end on two clocks in a row.
(* hierconn *) wire [MAX_BITS-1:0] \dut.sequencer.slot ;
(* hierconn *) wire \dut.sequencer.sample_due , \dut.sequencer.boundary_due ;
assign sequencer = !(finished && \dut.sequencer.sample_due )
    && (!(\dut.sequencer.sample_due && \dut.sequencer.boundary_due ) || \dut.sequencer.slot == 0);
