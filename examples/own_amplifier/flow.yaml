# A one-channel chip around an amplifier of one's own. From this folder: neuro130 build
parts: [lfp_amplifier.py]  # Every command that reads this spec runs that file.
chip: {channels: 1}
amplifier:
  topology: lfp_ota
  input_width_um: 2400
limits:
  amplifier:
    common_mode_error: 50 mV
