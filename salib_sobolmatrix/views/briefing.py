"""The findings as text: whole, or cut to one screen."""

from ..exceptions import counted
from . import findings
from .gathering import Gathered
from .summary import Summary
from .text import paragraph

_IN_DETAIL = 3  # outputs whose sentences, on one screen, also say which way the inputs act
_FEWEST_ROWS, _MOST_ROWS = 24, 40


def findings_text(summary: Summary) -> str:
    return _joined(_opening(summary), _sections(Gathered(summary), brief=False))


def one_screen(summary: Summary, rows: int) -> str:
    """The longest sections lose their last sentences, until it fits about so many `rows`."""
    brief = len(summary.outputs) > _IN_DETAIL
    opening, whole = _opening(summary), _sections(Gathered(summary), brief)
    kept = {heading: len(sentences) for heading, sentences in whole.items()}
    while True:
        shown = {
            heading: own[: kept[heading]]
            + [f"  And {len(own) - kept[heading]} more."] * (kept[heading] < len(own))
            for heading, own in whole.items()
        }
        text = (
            _joined(opening, shown)
            + "\n\nAdd --full for every finding and table, or --report FILE.html for pictures."
        )
        lengths = {h: "\n".join(shown[h]).count("\n") for h, count in kept.items() if count > 1}
        if not lengths or text.count("\n") < min(max(rows, _FEWEST_ROWS), _MOST_ROWS):
            return text
        kept[max(lengths, key=lengths.__getitem__)] -= 1


def _opening(summary: Summary) -> list[str]:
    runs = summary.quality["runs"].max()
    sizes = f"{counted(len(summary.inputs), 'input')} and {counted(len(summary.outputs), 'output')}"
    sizes += f", from {counted(runs, 'run')}" * bool(runs)
    return list(map(paragraph, [f"{sizes}. Ranges are {summary.interval}s.", *summary.questions]))


def _sections(found: Gathered, brief: bool) -> dict[str, list[str]]:
    """Each heading's sentences, wrapped to the terminal's width."""
    summary = found.summary
    drivers = findings.drivers(found, brief) + ([] if brief else findings.one_by_one(found))
    heading = "\n".join(["What drives the variance", *findings.overlap(found)])
    sized = not brief or summary.questions or found.series  # for many, that takes seconds
    sections = {
        "Not trusted": findings.doubts(found),
        "How likely" if summary.chance_of else "How large": findings.magnitudes(found)
        if sized
        else [],
        heading: drivers,
        "What links the outputs": findings.links(found, brief=brief),
        "How much is chance": findings.chances(found),
        "What adds nothing new" if summary.dependent else "What can be fixed": findings.fixable(
            found
        ),
        "Where runs fail": findings.failing(found),
        "Notes": summary.notes,
    }
    return {
        "\n  ".join(map(paragraph, heading.splitlines())): [
            paragraph(f"  {findings.plain(words)}", 4) for words in sentences
        ]
        for heading, sentences in sections.items()
        if sentences
    }


def _joined(opening: list[str], sections: dict[str, list[str]]) -> str:
    parts = [opening, *([heading, *sentences] for heading, sentences in sections.items())]
    return "\n\n".join(map("\n".join, parts))
