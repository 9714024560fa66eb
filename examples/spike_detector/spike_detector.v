// A threshold detector for every channel, against a baseline that follows slow signals.
//
// A spike begins when a sample falls `threshold` codes below its channel's baseline, and ends when
// the channel is back above that level.
`default_nettype none

module spike_detector #(
    parameter CHANNELS = 16,  // neuro130 sets both
    parameter MAX_BITS = 12
) (
    input wire clk,
    input wire reset_n,

    input wire                sample_valid,
    input wire [         9:0] sample_channel,
    input wire [MAX_BITS-1:0] sample_value,

    // The host writes these
    input wire [MAX_BITS-1:0] threshold,
    input wire                armed,  // at 0, each baseline is its channel's last sample

    // The host reads these
    output reg [11:0] spike_count,  // it wraps
    output reg [ 9:0] spike_channel,

    output wire spike  // the pin: high while any channel is in a spike
);
  wire [CHANNELS-1:0] in_spike, begins;

  genvar k;
  generate
    for (k = 0; k < CHANNELS; k = k + 1) begin : channels
      reg  [MAX_BITS-1:0] baseline;
      reg                 was_low;
      wire                own = sample_valid && sample_channel == k;
      wire                low = armed && {1'b0, sample_value} + threshold <= {1'b0, baseline};

      // One code a sample, so the baseline settles on the signal's median.
      always @(posedge clk or negedge reset_n)
        if (!reset_n) {baseline, was_low} <= 0;
        else if (own) begin
          was_low <= low;
          if (!armed) baseline <= sample_value;
          else if (sample_value > baseline) baseline <= baseline + 1'b1;
          else if (sample_value < baseline) baseline <= baseline - 1'b1;
        end

      assign in_spike[k] = was_low;
      assign begins[k] = own && low && !was_low;
    end
  endgenerate

  always @(posedge clk or negedge reset_n)
    if (!reset_n) {spike_count, spike_channel} <= 0;
    else if (|begins) {spike_count, spike_channel} <= {spike_count + 1'b1, sample_channel};

  assign spike = |in_spike;
endmodule

`default_nettype wire
