"""The second-order converter: its model, testbenches and sign-off."""
