"""Layers, rules, device models and standard cells."""
