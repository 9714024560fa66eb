# Spikes and LFP together from microelectrodes: 0.2 Hz to 7.5 kHz at 30 kS/s and 14 bits, in the
# mode `wideband`. docs/spec.md lists every other key.
format: 1

chip:
  name: spikes_and_lfp
  # The frame has eleven bare pads. Its other pads have ESD diodes and a digital buffer, whose
  # capacitance and leakage load a microelectrode.
  channels: 10

adc:
  # It brings its own 7.68 MHz clock, its modes and its limits.
  architecture: second_order

electrode:
  impedance: 500 kOhm # at 1 kHz: give your own

tapeout:
  electrodes: [24, 23, 22, 21, 20, 18, 17, 16, 15, 14]
  reference: 19
