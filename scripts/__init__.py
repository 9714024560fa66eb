"""The command line, the spec, the flow and the report."""
