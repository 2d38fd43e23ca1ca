"""The largest jobs that the package takes on."""

import psutil

MAX_INPUTS = 500
MAX_OUTPUTS = 100_000
MAX_RUNS = 5_000_000


def check_size(runs: int = 0, inputs: int = 0, outputs: int = 0) -> None:
    """Refuse a job past the stated limits, before any copy of its data is made."""
    for count, limit, noun, cure in (
        (inputs, MAX_INPUTS, "inputs", "Screen them first, with SALib's Morris method say"),
        (outputs, MAX_OUTPUTS, "outputs", "Thin them, or analyse them in parts"),
        (runs, MAX_RUNS, "runs", "Use fewer: a random subset gives the same answer"),
    ):
        if count > limit:
            raise ValueError(f"{count:,} {noun} is past the limit of {limit:,}. {cure}.")


def check_memory(numbers: float, what: str, cure: str) -> None:
    """Refuse to hold `numbers` floats where they plainly exceed the machine's memory."""
    needed, total = 8 * numbers, psutil.virtual_memory().total
    if needed > 0.8 * total:
        raise ValueError(
            f"{what} would need about {needed / 1e9:,.0f} GB of memory, and this machine has "
            f"{total / 1e9:,.0f} GB. {cure}."
        )
