"""The formats of acquisition systems and archives, read with neo and pynwb."""
