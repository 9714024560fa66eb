format: 1
chip:
  name: neuro130_core
  channels: 16
amplifier:
  topology: bandpass
  gain_db: 40 dB
  input_capacitance: 40 pF
  bandpass:
    compensation_capacitance: 43.4 pF
    input_pmos_width_um: 3200
    input_pmos_length_um: 0.5
    input_nmos_width_um: 1600
    input_nmos_length_um: 0.7
bias:
  decoupling: 5 pF
adc:
  integrator_capacitance: 4 pF
  offset_capacitance: 5 pF
  max_bits: 12
clocks:
  core: 8.192 MHz
  serial: 16.384 MHz
floorplan:
  column_channels: 32
modes:
  wideband: {highpass: 200 mHz, lowpass: 8.2 kHz, bits: 7, gain: 1, rate: 16 kHz}
  spike: {highpass: 100 Hz, lowpass: 7 kHz, bits: 7, gain: 4, rate: 16 kHz}
  lfp: {highpass: 200 mHz, lowpass: 200 Hz, bits: 11, gain: 4, rate: 1 kHz}
  ecog: {highpass: 200 mHz, lowpass: 200 Hz, bits: 12, gain: 1, rate: 1 kHz}
  eeg: {highpass: 200 mHz, lowpass: 140 Hz, bits: 12, gain: 4, rate: 500 Hz}
tapeout:
  electrodes: [35, 34, 33, 32, 31, 30, 29, 28, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14]
  reference: 27
  clk: 9
  reset_n: 37
  spi_clk: 10
  spi_select_n: 11
  spi_mosi: 12
  spi_miso: 7
  serial_clk: 8
  serial_in: 13
  serial_out: 5
  frame_ready: 6
limits:
  core:
    area_mm2: null
    power: null
  amplifier:
    modes:
      wideband: {noise_band: [0.5, 50000], noise: 1.94 uV, build_noise: 2.1 uV, corner_noise: 2.2 uV, power: 20 uW, nef: 2.7, corner_nef: 3}
      eeg: {noise_band: [0.5, 50000], noise: 1.65 uV, power: 1.1 uW, nef: 3.2}
    gain_tolerance: 0.5 dB
    lowpass_tolerance: 0.1
    highpass_tolerance: 0.2
    build_tolerance: 0.2
    highpass_range: [0.2, 100]
    thd: 0.005
    thd_input: 9.4 mV
    thd_frequency: 1 kHz
    cmrr: 76 dB
    psrr: 76 dB
    phase_margin: 60
    electrode_offset: 500 mV
    offset_gain_change: 0.1 dB
    settling: 50 ms
    artifact: 100 mV
    unaided_recovery: null
    folded_current: null
    hum_suppression: null
    noise_density: null
    lfp_noise: null
    input_impedance: null
    offset_residual: null
    common_artifact: null
    intermodulation: null
    area_mm2: null
    crosstalk: -60 dB
    powered_down: 0.01
    processes: [tt, ss, ff, sf, fs]
    supplies: [1.62, 1.98]
    temperatures: [20, 50]
    corner_gain_tolerance: 1 dB
    corner_lowpass_tolerance: 0.15
    mismatch_runs: 200
    least_yield: 0.95
  converter:
    modes:
      wideband: {noise_lsb: 0.9}
      lfp: {thd: 0.003}
      eeg: {noise: 2 uV}
    thd_input: 1 mV
    thd_frequency: 50 Hz
    count_error: 1
    inl: 1
    dnl: 1
    full_scale_tolerance: 0.01
    gain_tolerance: 0.02
    spot_inl: 4
    spot_error: 2
    offset: 0.1
    offset_left: 1
    model_error: 0.25
    power: 18 uW
    powered_down: 0.01
    start_up: 1 ms
    mismatch_runs: 40
