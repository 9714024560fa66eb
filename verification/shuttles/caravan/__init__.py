"""The checks of the Caravan wrapper, and of the project that is submitted."""
