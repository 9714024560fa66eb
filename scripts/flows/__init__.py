"""Which steps each command runs for a spec."""
