// Whatever the SPI pins do, a register holds the last whole write to it, and a read sends that.
`default_nettype none
`include "constants.vh"

module read_back #(
    parameter CHANNELS = 16,
    parameter MAX_BITS = 12
) (
    input wire reset_n, clk, spi_clk, spi_select_n, spi_mosi, enables_in,
    output wire stored, answered, in_step, holds
);
  wire spi_miso, core_reset_n;
  controller #(.CHANNELS(CHANNELS), .MAX_BITS(MAX_BITS)) dut (
      .clk, .reset_n, .spi_clk, .spi_select_n, .spi_mosi, .spi_miso, .enables_in,
      .trunk_reset_n(core_reset_n)
  );

  // The pins, behind their synchronizers.
  (* hierconn *) wire \dut.port.selected , \dut.port.high , \dut.port.mosi ;
  wire selected = \dut.port.selected , high = \dut.port.high , mosi = \dut.port.mosi ;
  reg was_selected, was_high;

  always @(posedge clk or negedge core_reset_n)
    if (!core_reset_n) {was_selected, was_high} <= 0;
    else {was_selected, was_high} <= {selected, high};

  // The reference, on a clock that never stops.
  reg [5:0] count;  // stops at 33
  reg [7:0] command;
  reg [23:0] data, control, timing, band, trims, chain, pulse, word;
  reg answering, answer;
  wire [3:0] last_bit = data[`TIMING_BITS] < MAX_BITS ? data[`TIMING_BITS] : MAX_BITS - 1;

  always @*
    case (command[6:0])
      `ID_ADDRESS: word = `ID_RESET;
      `SIZE_ADDRESS: word = (MAX_BITS - 1) << 12 | (CHANNELS - 1);
      `CONTROL_ADDRESS: word = control;
      `TIMING_ADDRESS: word = timing;
      `BAND_ADDRESS: word = band;
      `TRIMS_ADDRESS: word = trims;
      `CHAIN_ADDRESS: word = chain;
      `PULSE_ADDRESS: word = pulse;
      default: word = 0;
    endcase

  always @(negedge clk or negedge core_reset_n)
    if (!core_reset_n) begin
      {count, command, data, answering, answer} <= 0;
      {control, timing, band} <= {`CONTROL_RESET, `TIMING_RESET, `BAND_RESET};
      {trims, chain, pulse} <= {`TRIMS_RESET, `CHAIN_RESET, `PULSE_RESET};
    end else begin
      answering <= count >= 8 && count < 32 && command[6:0] != `ENABLE_ADDRESS;
      answer <= word[31-count];
      if (!selected) count <= 0;
      else if (was_selected && high && !was_high) begin
        if (count < 33) count <= count + 1;
        if (count < 8) command <= {command[6:0], mosi};
        data <= {data[22:0], mosi};
      end
      if (was_selected && !selected && count == 32 && command[7])
        case (command[6:0])
          `CONTROL_ADDRESS: control <= data & `CONTROL_MASK;
          `TIMING_ADDRESS: timing <= {data[23:4], last_bit};
          `BAND_ADDRESS: band <= data & `BAND_MASK;
          `TRIMS_ADDRESS: trims <= data & `TRIMS_MASK;
          `CHAIN_ADDRESS: chain <= data & `CHAIN_MASK;
          `PULSE_ADDRESS: pulse <= data & `PULSE_MASK;
        endcase
    end

  (* hierconn *) wire [23:0] \dut.registers.control , \dut.registers.band , \dut.registers.trims ;
  (* hierconn *) wire [23:0] \dut.timing , \dut.chain , \dut.pulse ;
  assign stored = {control, band, trims, timing, chain, pulse} == {
      \dut.registers.control , \dut.registers.band , \dut.registers.trims ,
      \dut.timing , \dut.chain , \dut.pulse };
  assign answered = !answering || spi_miso == answer;

  // What the induction needs to know of the inside.
  localparam integer LONGEST = 8 + (CHANNELS + 7) / 8 * 8;
  (* hierconn *) wire [$clog2((LONGEST > 32 ? LONGEST : 32) + 2)-1:0] \dut.port.received ;
  (* hierconn *) wire [7:0] \dut.port.command ;
  (* hierconn *) wire [23:0] \dut.write_data ;
  (* hierconn *) wire [1:0] \dut.port.was_selected ;
  (* hierconn *) wire \dut.port.was_high , \dut.port.awake ;
  assign in_step = count == (\dut.port.received > 33 ? 33 : \dut.port.received )
      && {command, data} == {\dut.port.command , \dut.write_data }
      && {was_selected, was_high} == {\dut.port.was_selected [0], \dut.port.was_high }
      && (\dut.port.awake || \dut.port.was_selected == 0)
      && (count == 0 || (was_selected && (selected || clk)));

  assign holds = stored && answered && in_step;
endmodule
