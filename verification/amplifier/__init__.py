"""The first release's paths to `verification/amplifiers/`."""
