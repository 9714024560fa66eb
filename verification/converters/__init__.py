"""What the flow asks of every converter, and a folder for each one."""
