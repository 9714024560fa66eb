# Scalp EEG on eight channels: 0.2 to 140 Hz at 500 S/s and 12 bits, in the mode `eeg`. The
# first-order converter takes less power than the second-order one, and is quiet enough at this
# rate. docs/spec.md lists every other key.
format: 1

chip:
  name: eeg
  channels: 8

adc:
  architecture: first_order

electrode:
  # Gelled Ag/AgCl on prepared skin, which is mostly resistive. These are round figures: give your
  # own. The reference and the ground are electrodes of the same kind.
  impedance: 5 kOhm
  phase_degrees: -30
  reference_area: 1
  ground_resistance: 5 kOhm
