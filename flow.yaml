# yaml-language-server: $schema=flow.schema.json
# The chip that neuro130 builds. Every key is optional, and each is shown with its default.
# A key left blank keeps that default.
# Quantities take engineering spelling: 40 pF, 40p and 4e-11 are the same.

## The version of this file's format. Allowed: 1.
format: 1

## Python files that define amplifiers, converters or shuttles of your own, relative to this file.
## Reading the spec runs them.
# parts: []

chip:
  ## Name of the top cell: up to 32 letters, digits and underscores, a letter first.
  name: neuro130_core
  ## Number of recording channels. `build` says at once if the shuttle's frame has too few pads for
  ## them. Allowed: 1 to 1024.
  channels: 16
  ## Whether MIM capacitors may lie over transistors, which saves area. Set it to false for a
  ## foundry that objects.
  # capacitors_over_transistors: true

amplifier:
  ## The amplifier's topology. Each brings its own default gain, input capacitance, modes and
  ## limits. Allowed: bandpass, telescopic, folded_cascode, autozero, chopper.
  topology: bandpass
  ## The amplifier's mid-band gain. bandpass: 26 dB to 46 dB, by default 40 dB. telescopic: 14 dB to
  ## 26 dB, by default 20 dB. folded_cascode: 34 dB to 44 dB, by default 40.8 dB. autozero: 34 dB to
  ## 44 dB, by default 39 dB. chopper: 26 dB.
  # gain_db: 40 dB
  ## Coupling capacitance at each amplifier input. More lowers the noise and the input impedance.
  ## bandpass: 10 pF to 80 pF, by default 40 pF. telescopic: 20 pF to 80 pF, by default 45 pF.
  ## folded_cascode: 14 pF to 80 pF, by default 48 pF. autozero: 20 pF to 80 pF, by default 45 pF.
  ## chopper: 1 pF.
  # input_capacitance: 40 pF
  ## `bandpass` only. Device sizes at 40 dB and 40 pF. They scale with other gains and input
  ## capacitances.
  bandpass:
    ## Effective compensation capacitance on each output. More lowers the noise, and takes more
    ## current. Allowed: 25 pF to 60 pF.
    # compensation_capacitance: 46 pF
    ## Total width of each PMOS input transistor, in µm. It is rounded to an even number of 10 µm
    ## fingers. Allowed: 1000 to 6000.
    # input_pmos_width_um: 3600
    ## Gate length of the PMOS input transistors, in µm, on the 0.005 µm grid. Allowed: 0.35 to 0.6.
    # input_pmos_length_um: 0.45
    ## Total width of each NMOS input transistor, in µm. It is rounded to an even number of 10 µm
    ## fingers. Allowed: 500 to 4000.
    # input_nmos_width_um: 1800
    ## Gate length of the NMOS input transistors, in µm, on the 0.005 µm grid. Allowed: 0.35 to 1.5.
    # input_nmos_length_um: 0.55

bias:
  ## Decoupling capacitance on each bias line that the amplifiers share. More lowers crosstalk and
  ## slows start-up. Allowed: 1 pF to 20 pF.
  # decoupling: 5 pF

adc:
  ## The converter's architecture. Each brings its own parameters and limits. Allowed: first_order,
  ## second_order.
  # architecture: first_order
  ## The converter's highest resolution, in bits. A default mode that needs more is cut down to it.
  ## first_order: 7 to 16, by default 12. second_order: 14.
  max_bits: 12
  ## Capacitance on each half of the modulator's integrator. More allows a longer reference pulse,
  ## and so a slower core clock or sample rate. first_order: 3 pF to 12 pF, by default 4 pF.
  ## second_order: 4.4 pF to 7.2 pF, by default 4.9 pF.
  # integrator_capacitance: 4 pF
  ## `first_order` only. Capacitance on each half of the offset loop's storage node. More gives
  ## finer steps and slower droop. Allowed: 2 pF to 12 pF.
  # offset_capacitance: 5 pF

clocks:
  ## Frequency of the core clock. Each default mode takes the nearest sample rate that it can give.
  ## With `first_order`, the slowest clock depends on `adc.integrator_capacitance`: 1.229 MHz at 3
  ## pF, 1.002 MHz at the default 4 pF, and the end of the range at 12 pF. With `second_order` the
  ## default is 7.68 MHz, and a clock that its loop cannot use is refused with the range. Allowed:
  ## 403.39 kHz to 10 MHz.
  # core: 8.192 MHz
  ## Highest frequency of the serial readout clock, at which timing is checked. Allowed: 100 kHz to
  ## 50 MHz.
  # serial: 16.384 MHz

floorplan:
  ## Largest number of channels in a column. With several columns, the inputs are on the top edge.
  ## Allowed: 1 to 32.
  # column_channels: 32

## Recording modes, added to the topology's default ones. A default mode may be changed in part, or
## removed with `null`. A blank keeps it.
modes:
  # wideband: {highpass: 200 mHz, lowpass: 8.2 kHz, bits: 7, gain: 1, rate: 16 kHz}
  # spike: {highpass: 100 Hz, lowpass: 7 kHz, bits: 7, gain: 4, rate: 16 kHz}
  # lfp: {highpass: 200 mHz, lowpass: 200 Hz, bits: 11, gain: 4, rate: 1 kHz}
  # ecog: {highpass: 200 mHz, lowpass: 200 Hz, bits: 12, gain: 1, rate: 1 kHz}
  # eeg: {highpass: 200 mHz, lowpass: 140 Hz, bits: 12, gain: 4, rate: 500 Hz}

## Your electrodes, behind which noise and interference are simulated. They do not change the chip.
## `electrode: nex100_in_vivo` is short for its `name`, and `electrode: 500k` for its `impedance`.
electrode:
  ## A built-in electrode: nex100_in_vivo, ms306_in_vivo, nex100_in_vitro, ms306_in_vitro,
  ## nex100_5_months, medtronic_3387, multielectrode_array, microelectrode_1m. With no name,
  ## impedance or capacitance: medtronic_3387, whose impedance is the lowest.
  # name: null
  ## The magnitude of your electrode's impedance at 1 kHz. Allowed: 10 Ohm to 100 MOhm.
  # impedance: null
  ## The phase of `impedance`. Only the resistive part is noisy, so give it if you know it. If blank
  ## or null: −84.3, as for a metal tip, which is a tenth resistive. Allowed: -89 to -1.
  # phase_degrees: null
  ## With `capacitance`, in place of `impedance`: the resistance of the tissue and the lead.
  ## Allowed: 1 Ohm to 100 MOhm.
  # series_resistance: null
  ## The capacitance of the electrode's surface. Allowed: 1 pF to 1 mF.
  # capacitance: null
  ## The leakage across `capacitance`. If blank or null: 16 s over it, as for a metal tip. Allowed:
  ## 100 Ohm to 100 TOhm.
  # parallel_resistance: null
  ## The area of the reference electrode, in recording electrodes: its impedance is so many times
  ## lower. The default is a wire or a screw. Allowed: 1 to 1e+06.
  # reference_area: 1000
  ## The resistance of the ground electrode. Allowed: 1 Ohm to 100 MOhm.
  # ground_resistance: 10 kOhm

## A Verilog block of your own in the chip, which sees every sample and has registers and an output
## pin.
user_block:
  ## The block's Verilog files and include files, relative to this file. With none, the chip has no
  ## block.
  # files: []
  ## The block's top module. If blank or null: the only one, or the one named like the first file.
  # module: null
  ## The block's output that becomes the core's port `user_out`. If blank or null: its only output
  ## of one bit.
  # pin: null
  ## The `reset` value and the `meaning` of any of the block's registers, by the name of its port.
  registers:
  ## A cocotb file, relative to this file. `verify` runs it, as Python, on the RTL and on the gates.
  # bench: null

## The shuttle, and the pad that carries each signal. Caravan's go by their `mprj_io` number.
tapeout:
  ## The shuttle whose frame takes the core. Each brings its own pads and checks. Allowed: caravan.
  # shuttle: caravan
  ## The `mprj_io` pad of each channel, from 7 to 35. Those beyond the last channel stay free.
  # electrodes: [35, 34, 33, 32, 31, 30, 29, 28, 26, 25, 24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14]
  ## Pad of the reference electrode that all channels share. Analog pads are 7 to 35. Allowed: 0 to
  ## 37.
  # reference: 27
  ## Pad of the core clock input. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # clk: 9
  ## Pad of the logic's active-low reset input. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to
  ## 37.
  # reset_n: 37
  ## Pad of the SPI clock input. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # spi_clk: 10
  ## Pad of the active-low SPI select input. While it is high, `spi_miso` is not driven. Digital
  ## pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # spi_select_n: 11
  ## Pad of the SPI data input. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # spi_mosi: 12
  ## Pad of the SPI data output. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # spi_miso: 7
  ## Pad of the clock input that shifts frames out. Digital pads are 5 to 13 and 25 to 37. Allowed:
  ## 0 to 37.
  # serial_clk: 8
  ## Pad of the input for frames from the previous chip of a chain. Ground it on the first chip.
  ## Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # serial_in: 13
  ## Pad of the serial frame output. Digital pads are 5 to 13 and 25 to 37. Allowed: 0 to 37.
  # serial_out: 5
  ## Pad of the output that is high while a frame waits. Digital pads are 5 to 13 and 25 to 37.
  ## Allowed: 0 to 37.
  # frame_ready: 6
  ## The pad of `user_block`'s pin, if the chip has one. If blank or null: the highest digital pad
  ## that is free. Allowed: 0 to 37.
  # user_out: null
  ## The analog pad that drives the ground electrode. If blank or null: a free one, bare if there is
  ## one. This and the next five keys are served in their order, and `none` leaves a pin out.
  ## Allowed: 0 to 37.
  # ground_drive: null
  ## The digital pad that is sampled into each frame's header. If blank or null: the highest that is
  ## free. Allowed: 0 to 37.
  # sync_in: null
  ## The analog pad that shows a bias line or an amplifier's output. If blank or null: a free one.
  ## Allowed: 0 to 37.
  # test_pad_p: null
  ## The analog pad that shows the other output, and takes the master bias's override. If blank or
  ## null: a free one. Allowed: 0 to 37.
  # test_pad_n: null
  ## The analog pad that shows a MIM array's leakage. If blank or null: a free one. Allowed: 0 to
  ## 37.
  # leakage_mim: null
  ## The analog pad that shows an input pair's leakage. If blank or null: a free one. Allowed: 0 to
  ## 37.
  # leakage_gate: null

## What `build` and `signoff` hold the chip to. A blank keeps a default. `null` turns off a limit
## that may be off, or all of a mode's, and the run then names it.
limits:
  core:
    ## Largest area of the core, in mm². If blank or null: 2.1 for up to 16 default channels, or 2.4
    ## with `second_order`, and off for any other chip. Allowed: > 0.
    # area_mm2: null
    ## Largest power of the whole core in the first mode. If blank or null: 0.9 mW for up to 16
    ## default channels, or 1.2 mW with `second_order`, and off for any other chip.
    # power: null
  ## Limits on the amplifier, shown for the default one. Those left out follow the topology, the
  ## gain and the input capacitance.
  amplifier:
    ## Limits on the amplifier's noise and power, by mode. A mode without them is reported, not
    ## judged.
    modes:
      # wideband: {noise_band: [0.5, 50000], noise: 1.94 uV, floor_noise: 1.94 uV, build_noise: 2.1 uV, corner_noise: 2.2 uV, power: 20 uW, nef: 2.7, corner_nef: 3}
      # eeg: {noise_band: [0.5, 50000], noise: 1.65 uV, power: 1.1 uW, nef: 3.2}
    ## Largest error of the mid-band gain against `amplifier.gain_db`, in every mode at the typical
    ## corner. Allowed: > 0 dB.
    # gain_tolerance: 0.5 dB
    ## Largest error of each mode's low-pass corner frequency at the typical corner, as a fraction.
    ## Allowed: > 0 and ≤ 1.
    # lowpass_tolerance: 0.1
    ## Largest error of each mode's high-pass corner frequency at the typical corner, as a fraction.
    ## Allowed: > 0 and ≤ 1.
    # highpass_tolerance: 0.2
    ## Largest error of each mode's high-pass and low-pass corner frequencies that `build` accepts,
    ## as a fraction. Allowed: > 0 and ≤ 1.
    # build_tolerance: 0.2
    ## Largest change of the low-pass corner frequency that the drop along the analog supplies may
    ## cause in any channel, as a fraction. Allowed: > 0 and ≤ 1.
    # corner_shift: 0.03
    ## Range of high-pass corner frequencies that the register codes must cover: lowest and highest,
    ## in Hz.
    # highpass_range: [0.2, 100]
    ## Largest total harmonic distortion (THD) of the amplifier in the mode with the highest low-
    ## pass corner, as a fraction. Allowed: > 0 and ≤ 1.
    # thd: 0.005
    ## Peak-to-peak differential input of the amplifier's THD test. Allowed: > 0 V.
    # thd_input: 9.4 mV
    ## Input frequency of the amplifier's THD test. A quarter of the low-pass corner is used if that
    ## is less. Allowed: > 0 Hz.
    # thd_frequency: 1 kHz
    ## Smallest median CMRR over the Monte Carlo runs, at 50 Hz and 1 kHz, in the mode with the
    ## highest low-pass corner.
    # cmrr: 76 dB
    ## Smallest median PSRR over the Monte Carlo runs, at 50 Hz and 1 kHz, in the mode with the
    ## highest low-pass corner.
    # psrr: 76 dB
    ## Smallest phase margin of the amplifier's differential and CMFB loops, in every mode, in
    ## degrees. Allowed: > 0 and < 180.
    # phase_margin: 60
    ## DC offset on one electrode, of either sign, at which `offset_gain_change` is measured.
    ## Allowed: > 0 V.
    # electrode_offset: 500 mV
    ## Largest change of the amplifier's gain that `electrode_offset` may cause. Allowed: > 0 dB.
    # offset_gain_change: 0.1 dB
    ## Longest time that the amplifier may take to start from 0 V, or to recover from an artifact,
    ## with its reset. Allowed: > 0 s and ≤ 10 s.
    # settling: 50 ms
    ## Height of the step or pulse on one input in the amplifier's recovery tests. Allowed: > 0 V.
    # artifact: 100 mV
    ## Largest area of one amplifier, in mm². Allowed: > 0.
    # area_mm2: null
    ## Largest crosstalk between neighbouring amplifiers within the pass band, as a negative level.
    # crosstalk: -60 dB
    ## Largest supply current of a disabled amplifier, as a fraction of that in the mode with the
    ## highest low-pass corner. Allowed: > 0 and ≤ 1.
    # powered_down: 0.01
    ## Process corners of the amplifier's PVT runs. Each is paired with low and high resistors and
    ## capacitors.
    # processes: [tt, ss, ff, sf, fs]
    ## Supply voltages of the amplifier's PVT corners, in V.
    # supplies: [1.62, 1.98]
    ## Temperatures of the amplifier's PVT corners, in °C.
    # temperatures: [20, 50]
    ## Largest error of the mid-band gain in every mode, at any PVT corner. Allowed: > 0 dB.
    # corner_gain_tolerance: 1 dB
    ## Largest error of each mode's low-pass corner frequency at any PVT corner after trimming, as a
    ## fraction. Allowed: > 0 and ≤ 1.
    # corner_lowpass_tolerance: 0.15
    ## Number of Monte Carlo runs of the amplifier, seeded 0, 1, 2 and so on. Allowed: 1 to 10000.
    # mismatch_runs: 200
    ## Smallest fraction of the amplifier's Monte Carlo runs that must meet all the `corner_`
    ## limits. Allowed: > 0 and ≤ 1.
    # least_yield: 0.95
    ## `bandpass` only. Largest input-referred error 20 ms after 10 mV for 1 ms on one input,
    ## without a reset. Allowed: > 0 V.
    # artifact_residue: 100 uV
    ## `telescopic` only. Longest recovery from a 1 ms artifact, without a reset. By default 10 ms.
    ## Allowed: > 0 s and ≤ 10 s.
    # unaided_recovery: null
    ## `folded_cascode` only. Smallest current of a folded branch in any Monte Carlo run, as a
    ## fraction of its design value. By default 0.5. Allowed: > 0 and ≤ 1.
    # folded_current: null
    ## `autozero` only. Smallest attenuation of 60 Hz against the mid-band gain, before the host
    ## accumulates. By default 20 dB.
    # hum_suppression: null
    ## `autozero` only. Largest input-referred noise density of the amplifier alone at 1 Hz, in
    ## V/√Hz. By default 9e-08. Allowed: > 0.
    # noise_density: null
    ## `chopper` only. Largest input-referred rms noise of the amplifier alone from 1 to 200 Hz. By
    ## default 580 nV. Allowed: > 0 V.
    # lfp_noise: null
    ## `chopper` only. Smallest differential input impedance at 15 Hz, in ohms. The mode
    ## `low_noise`, with six times the capacitance, is held to a sixth of it. By default 9.58e+08.
    ## Allowed: > 0.
    # input_impedance: null
    ## `chopper` only. Largest input-referred offset that the DC servo loop may leave of an
    ## electrode's offset. By default 1 mV. Allowed: > 0 V.
    # offset_residual: null
    ## `chopper` only. Peak common-mode input of the two-tone test. Null leaves that test out. By
    ## default 520 mV. Allowed: > 0 V.
    # common_artifact: null
    ## `chopper` only. Largest intermodulation product in the two-tone test, against the small tone.
    ## By default -40 dB.
    # intermodulation: null
  ## Limits on the converter, and on a whole channel.
  converter:
    ## Limits on a whole channel's noise and distortion, by mode. A mode without them is reported,
    ## not judged.
    modes:
      # wideband: {noise_lsb: 0.9}
      # lfp: {thd: 0.003}
      # eeg: {noise: 2 uV}
    ## Peak-to-peak input at the electrodes in the converter's THD test. Allowed: > 0 V.
    # thd_input: 1 mV
    ## Input frequency of the converter's THD test. It must lie in the band of each mode that has a
    ## `thd` limit. Allowed: > 0 Hz.
    # thd_frequency: 50 Hz
    ## `first_order` only. Largest error of the converter's code for a DC input, in 7-bit LSB.
    ## Allowed: > 0.
    # count_error: 1
    ## `first_order` only. Largest end-point integral nonlinearity (INL) at any PVT corner, in 7-bit
    ## LSB. Allowed: > 0.
    # inl: 1
    ## `first_order` only. Largest differential nonlinearity (DNL) in LSB: at 7 bits at any PVT
    ## corner, and at 12 bits at the typical one. Allowed: > 0.
    # dnl: 1
    ## Largest error of the converter's full scale at any PVT corner, as a fraction, of a die whose
    ## reference is trimmed at that corner's own supply and temperature. `signoff` warns if one trim
    ## at 1.8 V and 27 °C would not hold it. Allowed: > 0 and ≤ 1.
    # full_scale_tolerance: 0.01
    ## `first_order` only. Largest error of the converter's gains 4 and 16 against its gain 1, as a
    ## fraction. Allowed: > 0 and ≤ 1.
    # gain_tolerance: 0.02
    ## `first_order` only. Largest INL at 12 bits and the typical corner, in 12-bit LSB. Allowed: >
    ## 0.
    # spot_inl: 4
    ## `first_order` only. Largest difference between the behavioural model's code and the
    ## transistors', in 12-bit LSB. Only `signoff --full` measures it. Allowed: > 0.
    # spot_error: 2
    ## `first_order` only. Input offset that the offset loop must cancel, as a fraction of the whole
    ## range of codes. Allowed: > 0 and ≤ 0.25.
    # offset: 0.1
    ## `first_order` only. Largest residual offset after the offset loop settles, in 7-bit LSB.
    ## Allowed: > 0.
    # offset_left: 1
    ## `first_order` only. Largest difference between the behavioural model's integrator and the
    ## transistors' at any decision, in LSB. Allowed: > 0.
    # model_error: 0.25
    ## Largest power of one modulator, in every mode at the typical corner. Allowed: > 0 W.
    # power: 18 uW
    ## Largest supply current of a disabled modulator, as a fraction of an enabled one's. Allowed: >
    ## 0 and ≤ 1.
    # powered_down: 0.01
    ## Longest time that the modulator may take to start from 0 V, or from power-down, at any PVT
    ## corner. Allowed: > 0 s and ≤ 1 ms.
    # start_up: 1 ms
    ## Number of Monte Carlo runs of the modulator. Each one's offset must lie within the offset
    ## loop's range. Allowed: 2 to 10000.
    # mismatch_runs: 40
    ## `second_order` only. Largest rms noise of the converter alone at its own input, from 0.5 Hz
    ## to half the rate of conversions, with quantisation and `clock_jitter`, at the typical corner.
    ## By default 110 uV. Allowed: > 0 V.
    # own_noise: null
    ## `second_order` only. Largest rms noise of the converter alone, as `own_noise`, at any PVT
    ## corner. By default 125 uV. Allowed: > 0 V.
    # corner_own_noise: null
    ## `second_order` only. Largest rms noise in the recorded samples of the widest mode, referred
    ## to the electrodes, at any PVT corner. By default 2.4 uV. Allowed: > 0 V.
    # corner_noise: null
    ## `second_order` only. Largest THD of a whole channel in the widest mode, at any PVT corner. By
    ## default 0.001. Allowed: > 0 and ≤ 1.
    # corner_thd: null
    ## `second_order` only. White rms jitter of the core clock's edges, with which every noise is
    ## judged. By default 50 ps. Allowed: 0 s to 2 ns.
    # clock_jitter: null
    ## `second_order` only. Largest power of one modulator, at any PVT corner. By default 30 uW.
    ## Allowed: > 0 W.
    # corner_power: null
    ## `second_order` only. Largest power of one channel's logic, with its wires and its readout. By
    ## default 15 uW. Allowed: > 0 W.
    # logic_power: null
    ## `second_order` only. Largest power of one channel: its amplifier, its modulator and its
    ## logic. By default 60 uW. Allowed: > 0 W.
    # channel_power: null
    ## `second_order` only. Largest area of one modulator, in mm². By default 0.03. Allowed: > 0.
    # area_mm2: null
    ## `second_order` only. Largest difference between the inputs that the transistors and the
    ## behavioural model read, at the modulator's input. A code is 87 µV. By default 500 uV.
    ## Allowed: > 0 V.
    # model_difference: null
    ## `second_order` only. Largest rms difference between what the transistors' comparator sees and
    ## what the model's does, in ticks of feedback. By default 0.15. Allowed: > 0 and ≤ 1.
    # trace_error: null
    ## `second_order` only. Largest error of the second code after an overload, at the modulator's
    ## input, against the model's. By default 250 uV. Allowed: > 0 V.
    # overload_error: null
    ## `second_order` only. Widest range up to full scale, at the modulator's input, of outputs that
    ## no input gives or of inputs that give one code, without noise. A code is 87 µV. By default
    ## 350 uV. Allowed: > 0 V.
    # missing_range: null
    ## `second_order` only. Largest difference, as a fraction, between the noise of a closed-loop
    ## transient with injected noise and what the small-signal analysis predicts for it. By default
    ## 0.1. Allowed: > 0 and ≤ 1.
    # injected_noise_tolerance: null
    ## `second_order` only. Largest standard deviation of the modulator's offset, at its input. By
    ## default 8 mV. Allowed: > 0 V.
    # offset_sigma: null
    ## `second_order` only. Largest standard deviation of the modulator's gain, as a fraction. By
    ## default 0.01. Allowed: > 0 and ≤ 1.
    # gain_sigma: null
    ## `second_order` only. Largest standard deviation of the time by which the feedback's two edges
    ## differ. By default 100 ps. Allowed: > 0 s.
    # asymmetry_sigma: null
  ## Limits on the chip in its frame, on an animal and a board. `tapeout` judges them.
  harness:
    ## Largest peak hum at the electrodes with the driven ground on, at any PVT corner: 230 V at 50
    ## Hz reaches the body through 2 pF, and the electrodes are 15% apart. Allowed: > 0 V.
    # hum: 5 uV
    ## Largest current that the driven ground sources or sinks, at any PVT corner. Allowed: > 0 A.
    # ground_current: 10 uA
    ## Largest current in the driven ground's output or supply while it is off, at any PVT corner.
    ## Allowed: > 0 A.
    # ground_off_current: 10 nA
    ## Smallest phase margin of the driven ground, in degrees, with a ground electrode of 1 to 100
    ## kΩ, at any PVT corner. Allowed: > 0 and < 180.
    # ground_phase_margin: 45
    ## Largest rms noise at the electrodes that the modulators' and the logic's switching adds
    ## through the supplies. Allowed: > 0 V.
    # supply_noise: 300 nV
