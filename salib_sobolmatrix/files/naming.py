"""What the name of a column or a dimension says about it."""

import re
import unicodedata
from collections.abc import Iterable

_NUMBERED = r"( ?(id|number|num|no|nr|name|index|idx))?"
_RUNS = re.compile(
    r"(input |model )?"
    rf"(run|job|eval(uation)?|reali[sz]ation|member|ens(emble)?( member)?){_NUMBERED}"
    r"|u?u?id|(real|sim(ulation)?|sample|case) ?(id|name|number|num|no|nr)|unnamed \d+"
)
_MAYBE_RUNS = re.compile(
    r".* (id|uuid)|(.* )?seed|(sim(ulation)?|sample|case|scenario|trial|experiment|exp|design|draw"
    rf"|task|row|point|iter(ation)?|counter|index|idx|level 0){_NUMBERED}|no|nr|name|"
)
_STEPS = re.compile(
    r"(sim |model )?(t|time ?(steps?|stamp)?|steps?|ticks?|date ?(time)?"
    r"|(hour|day|week|month|year)s?|doy|period|epoch|generation|cycle|frame|timepoint)"
    r"( (s|ms|sec|min|h|d|days?|yr?|years?))?"
)
_SEEDS = re.compile(rf"((.* )?seed|rep|replicate|replication|repeat|repetition){_NUMBERED}")
_MOMENTS = re.compile(r"(.* )?(time ?stamp|date ?(time)?|created|start(ed)?|finished|ended)( .*)?")
_NO_UNIT = re.compile(r"[-=1]*|units?|none|n/?a|dimensionless|.* since .*", re.IGNORECASE)
_FAILED = re.compile(
    r"crash(ed)?|fail(ed|ure)?|error|diverged|aborted|killed|cancell?ed|timed? ?out"
)


def name_key(name: object) -> str:
    """A name without regard to case, spacing, Unicode form, or the % that may open a header."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().strip().lstrip("%").split())


def same_name(one: object, other: object) -> bool:
    """Whether two names have the same words, as `run_number` and `[run number]` do."""
    return str(one) == str(other) or words(one) == words(other) != ""


def names_runs(name: object) -> bool:
    """Whether the name can mean little but the runs' ids."""
    return bool(_RUNS.fullmatch(words(name)))


def may_name_runs(name: object) -> bool:
    """Whether the name is often an id's, though it may be an input's: `scenario`, `soil_id`."""
    return names_runs(name) or bool(_MAYBE_RUNS.fullmatch(words(name)))


def names_steps(name: object) -> bool:
    # A capital T is a temperature.
    return bool(_STEPS.fullmatch(words(name))) and not re.match(r"T\b", str(name))


def names_seeds(name: object) -> bool:
    return bool(_SEEDS.fullmatch(words(name)))


def names_moments(name: object) -> bool:
    return bool(_MOMENTS.fullmatch(words(name)))


def names_input_runs(name: object) -> bool:
    """Whether a table of results says by this name that it copies the ids of the inputs."""
    return names_runs(name) and words(name).startswith("input ")


def says_failed(cell: str) -> bool:
    return bool(_FAILED.fullmatch(cell.lower()))


def words(name: object) -> str:
    """A name in lower case, with one space between its words: `runID` gives "run id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def tidy_units(pairs: Iterable[tuple[object, object]]) -> dict[str, str]:
    """From names and their units as written, less brackets and the marks for having none."""
    found = {}
    for name, unit in pairs:
        text = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
        text = (
            re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", text.strip())
            if isinstance(text, str)
            else ""
        )
        if not _NO_UNIT.fullmatch(text.strip()):
            found[str(name)] = text.strip()
    return found
