"""The commands: what each takes, prints and exits with."""
