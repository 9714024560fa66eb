"""The bias generator that all channels share."""
