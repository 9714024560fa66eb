# yaml-language-server: $schema=flow.schema.json
# The chip that neuro130 builds. Every key is optional, and each is shown with its default.
# Quantities take engineering spelling: 40 pF, 40p and 4e-11 are the same.

## The version of this file's format. Allowed: 1.
format: 1

chip:
  ## The top cell: up to 32 letters, digits and underscores, a letter first.
  name: neuro130_core
  ## Recording channels. Allowed: 1 to 1024.
  channels: 16

amplifier:
  ## The amplifier's circuit. Allowed: bandpass, telescopic, folded_cascode, autozero, chopper.
  topology: bandpass
  ## The mid-band gain. bandpass: 26 to 46 dB. telescopic: 14 to 26 dB, by default 20.
  ## folded_cascode: 34 to 44 dB, by default 40.8. autozero: 34 to 44 dB, by default 39. chopper: 26
  ## dB.
  # gain_db: 40 dB
  ## On each input. More lowers the noise and the input impedance. bandpass: 10 to 80 pF. telescopic
  ## and autozero: 20 to 80 pF, by default 45. folded_cascode: 14 to 80 pF, by default 48. chopper:
  ## 1 pF.
  # input_capacitance: 40 pF
  ## Device sizes of the `bandpass` topology.
  bandpass:
    ## On each output, once multiplied. More lowers the noise, and takes more current. Allowed: 25
    ## pF to 60 pF.
    # compensation_capacitance: 43.4 pF
    ## The total width of each PMOS input transistor. Allowed: 1000 to 6000.
    # input_pmos_width_um: 3200
    ## The length of the PMOS input transistors. Allowed: 0.35 to 0.6.
    # input_pmos_length_um: 0.5
    ## The total width of each NMOS input transistor. Allowed: 500 to 4000.
    # input_nmos_width_um: 1600
    ## The length of the NMOS input transistors. Allowed: 0.35 to 1.5.
    # input_nmos_length_um: 0.7

bias:
  ## On each amplifier bias line. More lowers crosstalk and slows the start. Allowed: 1 pF to 20 pF.
  # decoupling: 5 pF

adc:
  ## On each half of the integrator. The longest usable tick grows with it. Allowed: 3 pF to 12 pF.
  # integrator_capacitance: 4 pF
  ## On each half of the offset store. More makes the loop's steps finer, and its droop slower.
  ## Allowed: 2 pF to 12 pF.
  # offset_capacitance: 5 pF
  ## The highest resolution. A default mode that needs more is cut down to it. Allowed: 7 to 16.
  max_bits: 12

clocks:
  ## The core clock. Each default mode takes the nearest rate that it can give. Allowed: 100 kHz to
  ## 10 MHz.
  # core: 8.192 MHz
  ## The fastest serial clock, at which timing is checked. Allowed: 100 kHz to 50 MHz.
  # serial: 16.384 MHz

floorplan:
  ## The most channels in a column. With several columns, the inputs are on the top edge. Allowed: 1
  ## to 32.
  # column_channels: 32

## Added to the topology's default modes. One of those may be changed in part, or removed with
## `null`.
modes:
  # wideband: {highpass: 200 mHz, lowpass: 8.2 kHz, bits: 7, gain: 1, rate: 16 kHz}
  # spike: {highpass: 100 Hz, lowpass: 7 kHz, bits: 7, gain: 4, rate: 16 kHz}
  # lfp: {highpass: 200 mHz, lowpass: 200 Hz, bits: 11, gain: 4, rate: 1 kHz}
  # ecog: {highpass: 200 mHz, lowpass: 200 Hz, bits: 12, gain: 1, rate: 1 kHz}
  # eeg: {highpass: 200 mHz, lowpass: 140 Hz, bits: 12, gain: 4, rate: 500 Hz}

## The Caravan frame's pad for each signal.
tapeout:
  ## The `mprj_io` pad of each channel, from 7 to 35. Those beyond the last channel stay free.
  # electrodes: [35, 34, 33, 32, 31, 30, 29, 28, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14]
  ## The electrode that all channels share, from 7 to 35. Allowed: 0 to 37.
  # reference: 27
  ## Each digital signal takes a pad from 5 to 13 or from 25 to 37. Allowed: 0 to 37.
  # clk: 9
  ## Low resets the logic. Allowed: 0 to 37.
  # reset_n: 37
  ## The registers' clock. Allowed: 0 to 37.
  # spi_clk: 10
  ## While it is high, `spi_miso` is not driven. Allowed: 0 to 37.
  # spi_select_n: 11
  ## Commands to the chip. Allowed: 0 to 37.
  # spi_mosi: 12
  ## The chip's answers. Allowed: 0 to 37.
  # spi_miso: 7
  ## The frames' clock. Allowed: 0 to 37.
  # serial_clk: 8
  ## Frames from the previous chip of a chain. Ground it on the first. Allowed: 0 to 37.
  # serial_in: 13
  ## Frames from this chip. Allowed: 0 to 37.
  # serial_out: 5
  ## High while a frame waits. Allowed: 0 to 37.
  # frame_ready: 6

limits:
  core:
    ## The core's area. If null: 2.0 for up to 16 default channels, and no limit for others.
    ## Allowed: > 0.
    # area_mm2: null
    ## The core's power in the first mode. If null: 0.9 mW for up to 16 default channels, and no
    ## limit for others.
    # power: null
  ## Shown for the default amplifier. Those left out follow the topology, gain and capacitance.
  amplifier:
    ## Noise and power, by mode.
    modes:
      # wideband: {noise_band: [0.5, 50000], noise: 1.94 uV, build_noise: 2.1 uV, corner_noise: 2.2 uV, power: 20 uW, nef: 2.7, corner_nef: 3}
      # eeg: {noise_band: [0.5, 50000], noise: 1.65 uV, power: 1.1 uW, nef: 3.2}
    ## Of the mid-band gain, in every mode. Allowed: > 0 dB.
    # gain_tolerance: 0.5 dB
    ## Of the upper corner, in every mode. Allowed: > 0 and ≤ 1.
    # lowpass_tolerance: 0.1
    ## Of the lower corner, in every mode. Allowed: > 0 and ≤ 1.
    # highpass_tolerance: 0.2
    ## Of both corners, in the quick check of `build`. Allowed: > 0 and ≤ 1.
    # build_tolerance: 0.2
    ## The codes must reach at least this far, down and up.
    # highpass_range: [0.2, 100]
    ## The most harmonic distortion, in the widest mode. Allowed: > 0 and ≤ 1.
    # thd: 0.005
    ## Its input, peak to peak. Allowed: > 0 V.
    # thd_input: 9.4 mV
    ## Its frequency, or a quarter of the upper corner if that is less. Allowed: > 0 Hz.
    # thd_frequency: 1 kHz
    ## The least median over mismatch, at 50 Hz and 1 kHz, in the widest mode.
    # cmrr: 76 dB
    ## The least median over mismatch, at 50 Hz and 1 kHz, in the widest mode.
    # psrr: 76 dB
    ## The least in any loop and mode, in degrees. Allowed: > 0 and < 180.
    # phase_margin: 60
    ## Applied with either sign. Allowed: > 0 V.
    # electrode_offset: 500 mV
    ## The most that it may move the gain. Allowed: > 0 dB.
    # offset_gain_change: 0.1 dB
    ## The longest start-up from 0 V, and the longest recovery from an artifact, with reset.
    ## Allowed: > 0 s and ≤ 10 s.
    # settling: 50 ms
    ## On one input. Allowed: > 0 V.
    # artifact: 100 mV
    ## telescopic: the longest recovery from a 1 ms artifact, without reset. Allowed: > 0 s and ≤ 10
    ## s.
    # unaided_recovery: null
    ## folded_cascode: the least of its due current that a folded branch has in any mismatch run.
    ## Allowed: > 0 and ≤ 1.
    # folded_current: null
    ## autozero: the least by which 60 Hz is weaker than the mid-band, before accumulation.
    # hum_suppression: null
    ## autozero: the most noise at 1 Hz, in V/√Hz at the input. Allowed: > 0.
    # noise_density: null
    ## chopper: the most rms noise at the input, from 1 to 200 Hz. Allowed: > 0 V.
    # lfp_noise: null
    ## chopper: the least between the two inputs at 15 Hz, in ohms. Allowed: > 0.
    # input_impedance: null
    ## chopper: the most, at the input, that the servo may leave of an electrode's offset. Allowed:
    ## > 0 V.
    # offset_residual: null
    ## chopper: the peak common mode of the two-tone test. Allowed: > 0 V.
    # common_artifact: null
    ## chopper: the strongest product in that test, against the small tone.
    # intermodulation: null
    ## The most that one amplifier may cover. Allowed: > 0.
    # area_mm2: null
    ## The most between neighbouring channels.
    # crosstalk: -60 dB
    ## The most that a disabled amplifier may draw, against the widest mode. Allowed: > 0 and ≤ 1.
    # powered_down: 0.01
    ## Each is run with every pairing of low and high resistors and capacitors.
    # processes: [tt, ss, ff, sf, fs]
    ## At each corner.
    # supplies: [1.62, 1.98]
    ## At each corner, in °C.
    # temperatures: [20, 50]
    ## Of the gain, in every mode at every corner. Allowed: > 0 dB.
    # corner_gain_tolerance: 1 dB
    ## Of the upper corner, in every mode at every corner. Allowed: > 0 and ≤ 1.
    # corner_lowpass_tolerance: 0.15
    ## Seeded 0, 1, 2 and so on. Allowed: 1 to 10000.
    # mismatch_runs: 200
    ## The share of mismatch runs that must hold the corner limits. Allowed: > 0 and ≤ 1.
    # least_yield: 0.95
  ## An LSB is one code at 7 bits, unless the key says otherwise.
  converter:
    ## Noise and distortion, by mode.
    modes:
      # wideband: {noise_lsb: 0.9}
      # lfp: {thd: 0.003}
      # eeg: {noise: 2 uV}
    ## At the electrodes, peak to peak. Allowed: > 0 V.
    # thd_input: 1 mV
    ## Of that input. Allowed: > 0 Hz.
    # thd_frequency: 50 Hz
    ## The most by which a count may miss a DC input. Allowed: > 0.
    # count_error: 1
    ## Against the line through the ends, at every corner. Allowed: > 0.
    # inl: 1
    ## At every corner. Allowed: > 0.
    # dnl: 1
    ## Once trimmed, at every corner. Allowed: > 0 and ≤ 1.
    # full_scale_tolerance: 0.01
    ## Of the gains 4 and 16, against a gain of 1. Allowed: > 0 and ≤ 1.
    # gain_tolerance: 0.02
    ## At 12 bits and the typical corner, in codes of 12 bits. `dnl` holds there too. Allowed: > 0.
    # spot_inl: 4
    ## The most between the model's count and that of the transistors, in codes of 12 bits. Allowed:
    ## > 0.
    # spot_error: 2
    ## That the offset loop must take out, as a share of the whole range of codes. Allowed: > 0 and
    ## ≤ 0.25.
    # offset: 0.1
    ## The most that it may leave. Allowed: > 0.
    # offset_left: 1
    ## The most between the model's integrator and that of the transistors, in any slot. Allowed: >
    ## 0.
    # model_error: 0.25
    ## The most that one modulator may draw. Allowed: > 0 W.
    # power: 18 uW
    ## The most that a disabled modulator may draw, against one that is enabled. Allowed: > 0 and ≤
    ## 1.
    # powered_down: 0.01
    ## The longest start from 0 V, and from power-down. Allowed: > 0 s and ≤ 1 ms.
    # start_up: 1 ms
    ## Seeded 0, 1, 2 and so on. The offset of each must lie within the loop's range. Allowed: 2 to
    ## 10000.
    # mismatch_runs: 40
