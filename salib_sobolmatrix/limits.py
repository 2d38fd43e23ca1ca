"""The largest jobs that the package takes on."""

MAX_INPUTS = 500
MAX_OUTPUTS = 100_000
MAX_RUNS = 5_000_000
MAX_COLUMNS = 1_000_000  # of a table that inputs and outputs are picked from
MAX_RESAMPLES = 100_000
MAX_UNPACKED = 500_000_000  # bytes


def check_size(
    runs: int = 0, inputs: int = 0, outputs: int = 0, columns: int = 0, resamples: int = 0
) -> None:
    """Refuse a job past the stated limits, before any copy of its data is made."""
    for count, limit, noun, cure in (
        (inputs, MAX_INPUTS, "inputs", "Screen them first, with SALib's Morris method say"),
        (outputs, MAX_OUTPUTS, "outputs", "Thin them, or analyse them in parts"),
        (runs, MAX_RUNS, "runs", "Use fewer: a random subset gives the same answer"),
        (columns, MAX_COLUMNS, "columns", "Keep only those to be analysed"),
        (resamples, MAX_RESAMPLES, "resamples", "A thousand fix an interval's width to about 2%"),
    ):
        if count > limit:
            raise ValueError(f"{count:,} {noun} is past the limit of {limit:,}. {cure}.")


def check_unpacked(path: str, size: float, packed: int) -> None:
    """Refuse a file that would swell past the limit. One stored plainly may be larger."""
    if size > max(MAX_UNPACKED, 2 * packed):
        raise ValueError(
            f"{path} unpacks to about {size / 1e6:,.0f} MB, past the limit of "
            f"{MAX_UNPACKED / 1e6:,.0f} MB. Keep fewer runs or columns, or store it uncompressed."
        )
