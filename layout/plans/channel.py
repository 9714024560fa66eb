"""What the plans of a channel's blocks have in common."""

# Each half holds two of the largest capacitor units.
CHANNEL_HEIGHT_UM = 132.5
