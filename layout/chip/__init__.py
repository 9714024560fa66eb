"""The core: blocks placed in rows and columns, and the streets that wire them."""
