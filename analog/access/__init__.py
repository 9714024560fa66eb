"""Test access: what each channel, the bias generator and the shared row carry for it."""
