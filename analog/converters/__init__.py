"""The modulator, parameters and voltage reference of each converter."""
