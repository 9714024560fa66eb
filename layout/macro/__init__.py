"""Digital macros: buffering, placement and routing of standard cells."""
