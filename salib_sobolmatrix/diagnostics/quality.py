"""Whether each output's answer can be trusted, and what to do if it cannot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf, prod
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing
from ..inputs.bases import PolynomialBasis
from ..inputs.design import Design
from ..inputs.scaling import standardised
from ..inputs.space import Space
from .advice import WANTING_RUNS, Fault, advice

_LEAST_Q2 = 0.5
_MOST_UNRESOLVED = 0.3  # share of the variance that is neither predicted nor noise
_WIDEST_ERROR = 0.15
_USEFUL_ERROR, _RUNS_PER_INPUT = 0.1, 10  # what the advice on how many runs to add aims at
_SLACK = 0.001  # the paper's, on either side of [0, 1]

_NO_ANSWER = ("failed", "constant", "rounding", "even", "no chance")  # each warns in its own words
_OF_THE_ANSWER = (
    "impossible",
    "vague",
    "seeds",
    "steady",
    "sure",
    "tail",
    "more",
    "larger",
)  # not of the fit
# Tuning finds as much in pure noise as this many free terms would, and more for each factor.
_CHANCE_TERMS, _CHANCE_PER_FACTOR = 30, 4
_CLEAR = 1.5  # times that, which the runs must show of a mean that is mostly hidden by noise
_REPLICATES = 3  # that can vouch for noise, if they scatter by at least half of it
_VISIBLE = 0.001  # share of variance: the last printed digit


@dataclass(frozen=True)
class Quality:
    """One entry per output."""

    runs: Array
    q2: Array
    noise: Array
    faults: list[list[Fault]]  # none where all is well
    vouched: Array  # whether replicates, or the user's word, say what its noise is

    @classmethod
    def without_surrogate(cls, runs: Array, constant: Array) -> "Quality":
        unknown, vouched = np.full(len(runs), np.nan), np.ones(len(runs), dtype=bool)
        return cls(runs, unknown, unknown, [[] for _ in runs], vouched).flagged(constant=constant)

    @property
    def trusted(self) -> Array:
        return np.array([not own for own in self.faults])

    @property
    def misleading(self) -> Array:
        """Which outputs have intervals that may not hold the truth."""
        honest = {*_NO_ANSWER, *_OF_THE_ANSWER} - {"impossible", "tail"}
        return np.array([any(fault.kind not in honest for fault in own) for own in self.faults])

    def has(self, *kinds: str) -> Array:
        """Which outputs have any of these kinds of fault."""
        return np.array([any(fault.kind in kinds for fault in own) for own in self.faults])

    def guesswork(self, factors: int) -> Array:
        """The share of a fit that may be chance, for outputs that are mostly unexplained."""
        share = _by_chance(factors, self.runs, self.q2).clip(0, 1)
        hidden = (_CLEAR * share >= 1) | self.misleading
        return np.where((self.q2 < _LEAST_Q2) & hidden, share, 0)

    def flagged(self, **masks: Any) -> "Quality":
        """The same, with each named fault wherever its mask is true and no other came first."""
        faults = list(self.faults)
        for kind, mask in masks.items():
            for output in np.flatnonzero(mask):
                faults[output] = faults[output] or [Fault(kind)]
        return replace(self, faults=faults)

    def explained_by(self, causes: Sequence[list[Fault]]) -> "Quality":
        """The same, with causes in place of symptoms for the outputs that have any."""
        faults = [
            own if not cause or (own and own[0].kind in _NO_ANSWER) else cause
            for own, cause in zip(self.faults, causes, strict=True)
        ]
        return replace(self, faults=faults)

    def replaced(self, mask: Array, kind: str, subjects: Sequence[str] = ()) -> "Quality":
        """The same, with only this fault wherever the `mask` is true."""
        faults = list(self.faults)
        for output in np.flatnonzero(mask).tolist():
            faults[output] = [Fault(kind, subjects[output] if subjects else "")]
        return replace(self, faults=faults)

    def without(self, kinds: Iterable[str] = ()) -> "Quality":
        """Less these kinds of fault, and those that another question to the fit need not have."""
        dropped = {*kinds, *_OF_THE_ANSWER}
        kept = ([fault for fault in own if fault.kind not in dropped] for own in self.faults)
        alone = {"source", "failures"}  # they only go with another
        return replace(self, faults=[k * any(f.kind not in alone for f in k) for k in kept])

    def passed_on(self, uses: Array, names: list[str]) -> "Quality":
        """For K new outputs, which each take the worst of these L that it `uses`, (L, K)."""
        own, faults = self.without(["constant"]).faults, list[list[Fault]]()
        for used in uses.T & np.array([bool(found) for found in own]):
            first = int(used.argmax())
            rest = (fault for fault in own[first] if fault.kind != "source")
            faults.append([Fault("source", repr(names[first])), *rest] * bool(used.any()))
        runs = np.array([self.runs[used].min(initial=self.runs.max()) for used in uses.T])
        q2 = np.array([np.fmin.reduce(self.q2[used], initial=np.nan) for used in uses.T])
        noise = np.array([np.fmax.reduce(self.noise[used], initial=np.nan) for used in uses.T])
        return Quality(runs, q2, noise, faults, ~(~self.vouched @ uses))

    def of_outputs(self, chosen: Array) -> "Quality":
        runs, q2, noise = (own[chosen] for own in (self.runs, self.q2, self.noise))
        return Quality(runs, q2, noise, [self.faults[p] for p in chosen], self.vouched[chosen])

    def table(self, outputs: list[str]) -> pd.DataFrame:
        words = {own: advice(*own) for own in set(map(tuple, self.faults))}
        columns = {
            "runs": self.runs,
            "q2": self.q2,
            "noise": self.noise,
            "trusted": self.trusted,
            "advice": [words[tuple(own)] for own in self.faults],
        }
        return pd.DataFrame(columns, index=pd.Index(outputs, name="output"))

    def complaints(self, outputs: list[str]) -> list[str]:
        """Each piece of advice on outputs that have an answer, after their names."""
        named: dict[tuple[Fault, ...], list[str]] = {}
        for name, own in zip(outputs, self.faults, strict=True):
            if own and own[0].kind not in _NO_ANSWER:
                named.setdefault(tuple(own), []).append(name)
        return [f"{listing(names)}: {advice(*own)}" for own, names in named.items()]

    def notes(self, outputs: list[str], confs: Array) -> list[str]:
        """A word on what was taken for noise, where that outweighs the totals' intervals (M, L)."""
        wide = self.noise > np.maximum(np.median(confs, axis=0), _VISIBLE)
        places = np.flatnonzero(wide & self.trusted & ~self.vouched)
        if not places.size:
            return []
        share = f"{'Up to ' * (len(places) > 1)}{self.noise[places].max():.1%}"
        names = listing(np.array(outputs)[places], 4)
        return [advice(Fault("noise", f"{share} of the variance of {names}"))]


def _by_chance(factors: int, runs: Array, q2: Array) -> Array:
    """What tuning can explain of pure noise, over what the fit explains."""
    terms = _CHANCE_TERMS + _CHANCE_PER_FACTOR * factors
    return np.asarray(terms * (1 - q2) / np.maximum(runs * q2, 1e-9))


def judge_fit(
    design: Design,
    Y: Array,
    held_out: Array,
    space: Space,
    noise: Array | None,
    fitted: Array | None = None,
    jumps: Array | bool = False,
) -> Quality:
    """Judge a surrogate by its held-out predictions, which are NaN for runs that it did not use.

    `fitted` counts the runs that it learnt from, if those are not these. The runs that it misses
    near a gate, where it `jumps`, are no sign of a poor fit: its intervals allow for them.
    """
    scaled, means, deviations = standardised(Y)
    varies = deviations > 0
    used = np.where(varies, ~np.isnan(held_out), True) & ~np.isnan(Y)
    scaled = np.where(used & varies, scaled, 0)
    misses = np.where(
        used & varies, scaled - (held_out - means) / np.where(varies, deviations, 1), 0
    )
    squares, missed = scaled**2, (misses**2).sum(axis=0)
    totals = np.where(varies, np.maximum(squares.sum(axis=0), 1e-300), np.nan)

    # Scatter between replicates is known to be noise, so it does not count against the surrogate.
    scatter, sites, told = np.zeros(len(missed)), used.sum(axis=0), used.sum(axis=0)
    if len(design.sites) < len(Y):
        for output, rows in enumerate(used.T):
            where, y = design.site_of_run[rows], scaled[rows, output]
            counts = np.bincount(where)
            scatter[output] = ((y - np.bincount(where, y)[where] / counts[where]) ** 2).sum()
            sites[output] = np.count_nonzero(counts)
            told[output] = np.count_nonzero(rows & ~design.copies(Y[:, output]))
    q2 = 1 - missed / totals
    skill = 1 - (missed - scatter) / np.maximum(totals - scatter, 1e-300)
    if noise is None:
        noise = np.clip(1 - q2, 0, 1)
    else:
        noise = np.minimum(noise * np.maximum(sites, 1) / np.maximum(told, 1), 1)
        noise = np.minimum(noise + scatter / totals, 1)
        # Nor does other noise, where so many runs show the mean that it cannot be chance.
        clear = _CLEAR * _by_chance(len(space.factors), told, q2) < 1
        skill = np.where(clear, np.maximum(skill, q2 / np.maximum(1 - noise, 1e-9)), skill)

    few = min(max(3, len(Y) // 200), len(Y))
    largest = np.partition(squares, -few, axis=0)[-few:]
    share = np.where(largest.max(axis=0) > 25, largest.sum(axis=0) / totals, 0)  # past 5 sigma
    # A factorial over its own levels has a run at every point that there is.
    bases = [factor.basis for factor in space.factors]
    points = prod(inf if isinstance(b, PolynomialBasis) else float(len(b.degrees)) for b in bases)
    vouched = (told - sites >= _REPLICATES) & (scatter / np.maximum(told - sites, 1) > noise / 2)
    return Quality(used.sum(axis=0), q2, noise, [[] for _ in q2], vouched).flagged(
        failed=~used.any(axis=0),
        constant=~varies,
        extreme=((share > 0.5) & (skill < _LEAST_Q2)) | ((share > 0.8) & (skill < 0.9)),
        scarce=(sites if fitted is None else fitted) < min(2 * len(bases) + 10, points),
        unpredictable=~(skill >= _LEAST_Q2),
        unresolved=(1 - q2 - noise > _MOST_UNRESOLVED) & np.logical_not(jumps),
    )


def with_count(quality: Quality, errors: Array, inputs: int, suggests: bool) -> Quality:
    """The same, with a rough count after any advice to add runs. `errors` is (indices, L).

    Errors fall at least as the root of the runs. Any other fault calls for as many runs again.
    """
    wanting = quality.has(*WANTING_RUNS) & (quality.runs > 0)
    if not wanting.any():
        return quality
    runs, kinds = quality.runs, np.array([own[0].kind if own else "" for own in quality.faults])
    growth = np.clip((errors.max(axis=0) / _USEFUL_ERROR) ** 2 - 1, 1, 4)
    counts = np.where(kinds == "vague", growth, 1) * runs
    counts = np.maximum(counts * (kinds != "scarce"), _RUNS_PER_INPUT * inputs - runs)
    count = max(counts[wanting].max(), _RUNS_PER_INPUT)
    step = 10 ** int(np.log10(count / 2))
    more = Fault("more" if suggests else "larger", f"{step * ceil(count / step):,}")
    faults = [[*own, more] if w else own for own, w in zip(quality.faults, wanting, strict=True)]
    return replace(quality, faults=faults)


def judge_indices(quality: Quality, values: Array, errors: Array, paper: bool) -> Quality:
    """Judge first-order and total indices, (n, L), or their matrices, (n, L, L).

    The paper's filter allows `_SLACK`. Otherwise a sampled estimate may also stray by its error.
    """
    if values.ndim == 3:
        own, own_errors = (np.diagonal(part, axis1=1, axis2=2) for part in (values, errors))
        quality = judge_indices(quality, own, own_errors, paper)
        broken = ~((errors <= 1 + _SLACK) & np.isfinite(values)).all(axis=0)
        return quality.flagged(impossible=(broken & quality.trusted).any(axis=1))
    slack = _SLACK + (0 if paper else 4 * errors)
    possible = (values >= -slack) & (values <= 1 + slack) & (errors <= 1 + _SLACK)
    vague = (errors > _WIDEST_ERROR).any(axis=0)
    return quality.flagged(impossible=~possible.all(axis=0), vague=vague)
