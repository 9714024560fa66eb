# Two channels with a spike detector of one's own. `neuro130 build`, then `neuro130 verify`.
chip:
  channels: 2

user_block:
  files: [spike_detector.v]
  pin: spike
  registers:
    threshold: {reset: 16, meaning: Codes below its baseline at which a channel is in a spike}
    armed: {meaning: "Detect. At 0, each baseline follows its channel at once"}
    spike_count: {meaning: Spikes since the reset. It wraps}
    spike_channel: {meaning: The channel of the last spike}
  bench: spike_bench.py
