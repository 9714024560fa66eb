"""The core: blocks placed in rows and columns, and the routing channels that wire them."""
