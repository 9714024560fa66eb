// A logic model of Caravan's pads round the wrapper. Analog pads carry levels inwards only.
`default_nettype none

module caravan_harness (
    inout  wire [37:0] mprj_io,
    output wire [37:5] faulty    // a user's pad that is not driven as its mode needs
);
  localparam [12:0] ANALOG = 13'h000a, INPUT = 13'h0402, OUTPUT = 13'h1808;
  localparam [13*38-1:13*5] MODES = {
      `USER_CONFIG_GPIO_37_INIT, `USER_CONFIG_GPIO_36_INIT, `USER_CONFIG_GPIO_35_INIT,
      `USER_CONFIG_GPIO_34_INIT, `USER_CONFIG_GPIO_33_INIT, `USER_CONFIG_GPIO_32_INIT,
      `USER_CONFIG_GPIO_31_INIT, `USER_CONFIG_GPIO_30_INIT, `USER_CONFIG_GPIO_29_INIT,
      `USER_CONFIG_GPIO_28_INIT, `USER_CONFIG_GPIO_27_INIT, `USER_CONFIG_GPIO_26_INIT,
      `USER_CONFIG_GPIO_25_INIT, `USER_CONFIG_GPIO_24_INIT, `USER_CONFIG_GPIO_23_INIT,
      `USER_CONFIG_GPIO_22_INIT, `USER_CONFIG_GPIO_21_INIT, `USER_CONFIG_GPIO_20_INIT,
      `USER_CONFIG_GPIO_19_INIT, `USER_CONFIG_GPIO_18_INIT, `USER_CONFIG_GPIO_17_INIT,
      `USER_CONFIG_GPIO_16_INIT, `USER_CONFIG_GPIO_15_INIT, `USER_CONFIG_GPIO_14_INIT,
      `USER_CONFIG_GPIO_13_INIT, `USER_CONFIG_GPIO_12_INIT, `USER_CONFIG_GPIO_11_INIT,
      `USER_CONFIG_GPIO_10_INIT, `USER_CONFIG_GPIO_9_INIT, `USER_CONFIG_GPIO_8_INIT,
      `USER_CONFIG_GPIO_7_INIT, `USER_CONFIG_GPIO_6_INIT, `USER_CONFIG_GPIO_5_INIT
  };

  supply1 vccd1, vccd2;
  supply0 vssd1, vssd2;
  wire [26:0] io_in, io_out, io_oeb;
  wire [17:0] gpio_noesd;
  wire [10:0] io_analog = mprj_io[24:14];

  assign faulty[24:14] = 0;
  for (genvar bit_index = 5; bit_index < 27; bit_index = bit_index + 1) begin : gpio
    localparam PAD = bit_index < 14 ? bit_index : bit_index + 11;
    localparam [12:0] MODE = MODES[13*PAD+:13];
    wire data = io_out[bit_index], off = io_oeb[bit_index];

    assign mprj_io[PAD] = MODE == OUTPUT && off !== 1'b1 ? (off === 1'b0 ? data : 1'bx) : 1'bz;
    assign io_in[bit_index] = MODE == INPUT ? mprj_io[PAD] : 1'bx;
    assign faulty[PAD] = MODE == OUTPUT ? ^{data, off} === 1'bx
        : (MODE == INPUT || MODE == ANALOG) && {data, off} !== 2'b01;
    if (bit_index >= 7 && bit_index < 25) begin : analog_tap
      assign gpio_noesd[bit_index-7] = MODE == ANALOG ? mprj_io[PAD] : 1'bx;
    end
  end

  user_analog_project_wrapper wrapper (
      .vccd1(vccd1),
      .vssd1(vssd1),
      .vccd2(vccd2),
      .vssd2(vssd2),
      .io_in(io_in),
      .io_out(io_out),
      .io_oeb(io_oeb),
      .gpio_noesd(gpio_noesd),
      .io_analog(io_analog)
  );
endmodule

`default_nettype wire
