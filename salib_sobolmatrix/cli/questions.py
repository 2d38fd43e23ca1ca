"""The flags that turn a result before it is shown: --set, and then one further question."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..results.result import SobolResult


def add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("further questions", "--set and --limit can be repeated.")
    group.add_argument(
        "--set",
        action="append",
        metavar="INPUT=VALUE",
        help="what if an input were fixed (heat=320), kept to a range (heat=300:340, heat=:340) "
        "or kept to some labels (soil=clay,loam)",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--limit", action="append", metavar="LIMIT", help='such as "peak > 350": is it passed?')
    add("--failures", action="store_true", help="what makes a run fail?")
    add("--scatter", action="store_true", help="what makes a random model's output erratic?")


def check_questions(args: argparse.Namespace, inputs: list[str], outputs: list[str]) -> None:
    """Before any long work, check all that the names alone can show."""
    from ..surrogates.limits import Limits

    _settings(args, inputs)
    if args.limit:
        Limits.read(args.limit, outputs)


def turned(result: "SobolResult", args: argparse.Namespace) -> "SobolResult":
    if args.set:
        space = result._record.model("change its inputs")[1]
        changes = {
            space.names[place]: _change(space.names[place], words, space.labels[place])
            for place, words in _settings(args, space.names).items()
        }
        result = result.what_if(changes)
    if args.failures:
        return result.failures()
    if args.scatter:
        return result.scatter()
    return result.limits(*args.limit) if args.limit else result


def _settings(args: argparse.Namespace, names: list[str]) -> dict[int, str]:
    """Each input's place, and the words after its name. Names and labels may hold "=" too."""
    from ..results.positions import position
    from ..tables.names import find

    found: dict[int, str] = {}
    for setting in args.set or ():
        signs = [at for at, letter in enumerate(setting) if letter == "="]
        if not signs:
            raise ValueError(f"--set takes INPUT=VALUE, such as {names[0]}=0:1, not {setting!r}.")
        at = next((at for at in signs[::-1] if find(setting[:at], names) is not None), signs[0])
        if (place := position(setting[:at], names, "input")) in found:
            raise ValueError(f"--set gives {names[place]!r} twice. Give it once.")
        found[place] = setting[at + 1 :].strip()
    return found


def _change(name: str, words: str, labels: list[Any] | None) -> Any:
    if labels:
        return words if words in map(str, labels) or "," not in words else words.split(",")
    try:
        if ":" not in words:
            return float(words)
        low, high = (float(end) if end.strip() else None for end in words.split(":"))
    except ValueError:
        raise ValueError(
            f"--set cannot read {words!r} for {name!r}. Give a number such as 2.5, or LOW:HIGH."
        ) from None
    return [low, high]
