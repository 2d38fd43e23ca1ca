"""A header of two lines, with variables over their steps."""

from collections import Counter

from .cells import is_number, is_text
from .labelled import cell_name


def two_levels(rows: dict[int, list[str]], width: int) -> tuple[list[str], int] | None:
    """The names and the last line of two levels, as pandas writes them: y,y,z,z over 1,2,1,2.

    In a workbook it merges the cells of a name, and leaves an empty row below the levels.
    """
    lines = list(rows)
    if len(lines) < 4 or any(len(rows[n]) != width for n in lines[:3]):
        return None
    upper, lower, third = (list(rows[n]) for n in lines[:3])
    for place in range(1, width):
        if lower[place] and lower[place - 1] and not upper[place]:
            upper[place] = upper[place - 1]
    # The corner holds nothing, or the levels' names above a line for the index's name.
    named = bool(third[0]) and not any(third[1:]) and width > 3
    gap = lines[2] > lines[1] + 1
    numbered = all(is_number(step) for step in lower[1:] if step)
    index = named or (bool(third[0]) and not (upper[0] or lower[0]))
    index |= gap and numbered and is_text(lower[0])
    pairs = list(zip(upper, lower, strict=True))[index:]
    both = [pair for pair in pairs if all(pair)]
    names, steps = Counter(name for name, _ in both), {step for _, step in both}
    if len(set(both)) < len(both) or min(names.values(), default=0) < 2:
        return None
    if not all(map(is_text, names)) or any(step and not name for name, step in pairs):
        return None
    # A row that has no index cannot be a run. Otherwise every variable must have the same steps.
    if not (index and numbered):
        crossed = len(both) == len(names) * len(steps) >= 4
        later = {cell for n in lines[2 + named :] for cell in rows[n][-len(both) :]}
        # Under names that are merely repeated, the second line is a run, and looks like the rest.
        blanks = len(both) < len(upper)
        if not crossed or (not blanks and (len(names) == 1 or len(steps & later) > len(steps) / 2)):
            return None
        if len(names) == 1 and not numbered and upper != rows[lines[0]]:  # a title above names
            return None
    labels = [cell_name(name, [step] if step else []) for name, step in pairs]
    return [third[0] * named] * index + labels, lines[2] if named else lines[2] - 1
