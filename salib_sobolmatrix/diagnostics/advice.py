"""Why an answer may not be trusted, and what to do about it."""

from dataclasses import dataclass

from ..exceptions import either


@dataclass(frozen=True)
class Fault:
    kind: str  # a key of `_ADVICE`
    subject: str = ""  # the inputs, runs or values concerned


# The kinds' names are in saved files.
_ADVICE = {
    "failed": "It has a value in too few runs, or none. Unless it is masked, mend those runs.",
    "constant": "It is constant, so it has no indices.",
    "extreme": (
        "A few extreme runs rule its variance{subject}. Check those runs. If they are right, add "
        "runs: its indices depend on how often such values occur."
    ),
    "scarce": "There are too few runs for this many inputs. Aim for ten or more per input.",
    "unpredictable": (
        "The surrogate cannot predict it (q2 under 0.5), and so few runs cannot show its mean "
        "through so much noise. Add runs, or look for an input that is missing."
    ),
    "pairing": (
        "But first check that each run has its own outputs: they were paired with the inputs "
        "{subject}, and outputs in the wrong order look just like noise."
    ),
    "unresolved": "The surrogate predicts it poorly, and not because of noise. Add runs.",
    "impossible": (
        "An index or error is outside [0, 1], so the estimate is unstable. Add runs, or use the "
        "default surrogate and errors."
    ),
    "vague": "Its intervals are too wide to rank the inputs. Add runs.",
    "seeds": (
        "The same few seeds served every point, and what they add to the mean leaves its intervals "
        "too wide. More points with them will not help: add runs with a new seed each."
    ),
    "wild": (
        "It is {subject}, far from all its other values. If that marks a failed run, write NaN "
        "there. If it is a true result, add runs near it."
    ),
    "tail": (
        "About {subject} of its variance lies beyond all its runs, in a tail or a thin layer. Add "
        "runs there, with {suggest}. Or ask what the runs can answer: analyse its logarithm, or "
        "keep the inputs to the runs' range with {what_if}."
    ),
    "rounding": "It is constant but for rounding, so it has no indices, and needs no more runs.",
    "ended": (
        "In {subject} its series has ended by this step, and more runs would end there too. Fill "
        "in what the steps after the end stand for, such as zero or the last value, or analyse "
        "the step at which it ends. If those runs crashed instead, mend them."
    ),
    "random failures": (
        "The inputs do not seem to decide which runs fail. Look for a cause outside the model, "
        "such as a time limit or a machine's fault, and run those again."
    ),
    # Blind spots
    "fixed": (
        "The runs never vary {subject}, so nothing is known of its effect. Add runs that vary "
        "it, or make its two bounds equal."
    ),
    "levels": (
        "The runs show nothing between the few values of {subject}. If only those can occur, "
        "declare {discrete}. If not, add runs between them."
    ),
    "between": (
        "The runs of {subject} lie between the values that its distribution allows. Give the "
        "values that the model used, rounded as it rounds them."
    ),
    "label": "No run has {subject}. Add such runs, or drop it from the choices.",
    "margin": (
        "Part of the stated range has no runs, for {subject}. Add runs there, or correct the "
        "bounds and distributions. If the inputs are constrained, give {population}."
    ),
    "star": (
        "The runs move one input at a time, so they show no interaction among {subject}. Add "
        "runs that move them together, as {sample} does."
    ),
    "aliased": (
        "The runs cannot tell {subject}. Add runs that move them independently, as {sample} does."
    ),
    "dependent": (
        "These inputs depend on each other: {subject}. The indices treat them as independent, "
        "and nothing is known of the model where there are no runs. If the dependence is real, "
        "give {correlation} or {population}, or make each set one group ({groups}). If not, add "
        "runs that fill the gaps."
    ),
    "crowded": (
        "There are too few runs for this many inputs, and they do not keep {subject} apart. Aim "
        "for ten or more per input. If these inputs are meant to go together, give {correlation}."
    ),
    "inactive": (
        "An input seems to apply only in some runs, and to hold a default in the others: "
        "{subject}. Vary it in those too. If the model ignores it there, just write random draws "
        "from its range in place of the default, and keep the outputs. If not, add runs that vary "
        "it there, or make it one group with the input that decides ({groups})."
    ),
    "region": (
        "Part of the joint range of {subject} has no runs, as under a constraint or a filter. Add "
        "the missing runs or, if they cannot occur, give {population}."
    ),
    "unreached": (
        "Much of the inputs' joint distribution lies beyond the runs, in {subject}, and nothing is "
        "known of the model there. Add runs from it: rows of the population, or what {sample} "
        "gives with the correlation. Or correct that population or correlation."
    ),
    "filtered": (
        "The runs may have been kept by their result: {subject}. Add the runs that were left "
        "out or, to study only those kept, give {runs}."
    ),
    "failures": "Runs that failed leave this gap: mend them if you can.",
    # Further questions
    "beyond": (
        "The what-if reaches past the runs in {subject}, and nothing is known of the model there. "
        "Add runs there, or keep within their range."
    ),
    "steady": "It barely varies now, and the fit cannot tell which inputs cause what is left.",
    "sure": "This limit is {subject}, so it has no indices.",
    "even": "Its scatter is the same everywhere, as far as the runs show, so it has no indices.",
    "no chance": "The runs show no chance in it, so it has no scatter.",
    "source": "It comes from {subject}, whose own advice follows.",
    # After any advice to add runs
    "more": "Start with about {subject} new runs: {suggest} chooses them.",
    "larger": "Start with about {subject} new runs, in a larger sample.",
    # Notes, which leave the answer trusted
    "leaning": (
        "The runs do not follow the stated distribution of {subject}. The indices are for the "
        "stated one: check the bounds and distributions, or give none to use the runs' own."
    ),
    "correlated": (
        "These inputs are correlated in the runs: {subject}. The indices treat them as "
        "independent. If that is not meant, give {correlation} or {population}."
    ),
    "thin": (
        "With so few runs for this many inputs, even a space-filling design leaves some of them "
        "slightly correlated: {subject}. The indices treat them as independent."
    ),
    "whole": (
        "The runs hold only whole numbers for {subject}, but the indices are for every value "
        "between the bounds. If only those can occur, declare {discrete}."
    ),
    "noise": (
        "{subject} was taken for noise, which is more than the intervals' width. If the same "
        "inputs always give the same outputs, the totals may be short by that much: give "
        "{deterministic}."
    ),
}
# The kinds that more runs can cure.
BLIND_SPOTS = frozenset(
    [
        "fixed",
        "levels",
        "label",
        "margin",
        "star",
        "aliased",
        "dependent",
        "crowded",
        "inactive",
        "region",
        "unreached",
        "filtered",
        "beyond",
    ]
)
WANTING_RUNS = BLIND_SPOTS | {
    "extreme",
    "scarce",
    "unpredictable",
    "unresolved",
    "impossible",
    "vague",
}
_CURES = {
    "correlation": ('problem["correlation"]', "--correlation FILE"),
    "deterministic": ("deterministic=True", "--deterministic"),
    "discrete": (
        'it "int" or "choice" in problem["dists"]',
        "it int or choice in the parameter file (-p), as in `stages 1 5 NA int`",
    ),
    "groups": ('problem["groups"]', "--group"),
    "population": ('population= (a table, or "runs")', "--population (a file, or runs)"),
    "runs": ('population="runs"', "--population runs"),
    "suggest": ("Si.suggest(n)", "`suggest`, on the result kept by --save,"),
    "what_if": ("Si.what_if", "--set"),
    "sample": ("sobolmatrix.sample", "the `sample` command"),
}


def advice(*faults: Fault) -> str:
    cures = {name: either(*wordings) for name, wordings in _CURES.items()}
    words = " ".join(_ADVICE[own.kind].format(subject=own.subject, **cures) for own in faults)
    return words.replace("Add runs. Start with about", "Add about")
