"""Names for the results of those checks that run on both the core and its wrapper."""

from neuro130.verification.results import Results


def of_wrapper(results: Results) -> Results:
    return Results(
        {f"tapeout.{name}": check for name, check in results.checks.items()},
        {f"tapeout.{name}": figure for name, figure in results.figures.items()},
        results.notes,
    )
