"""Switching noise through the drawn supplies, their decoupling and the package."""
