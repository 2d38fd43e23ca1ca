"""Sentences, from numbers that are set here."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.results.result import summary_of
from salib_sobolmatrix.views import findings
from salib_sobolmatrix.views.details import Curve
from salib_sobolmatrix.views.gathering import Gathered
from salib_sobolmatrix.views.summary import Summary
from tests.models import cube


def gathered(totals, conf, firsts=None, outputs=None, untrusted=(), curves=(), **details):
    totals = np.array(totals, dtype=float).reshape(len(totals), -1)
    outputs = outputs or list("uvw"[: totals.shape[1]])
    keys = {"ST": totals, "S1": totals if firsts is None else np.reshape(firsts, totals.shape)}
    keys |= dict.fromkeys(("S1_conf", "ST_conf"), np.full(totals.shape, conf))
    advice = ["Add runs." * (name in untrusted) for name in outputs]
    quality = pd.DataFrame({"trusted": [not own for own in advice], "advice": advice})
    details = SimpleNamespace(curves=lambda *_: list(curves), **details)
    inputs, unused = list("abcde"[: len(totals)]), [None] * 6
    return Gathered(
        Summary(inputs, outputs, False, 0.95, keys, quality, [], *unused, details, [], False)
    )


def said(sentences):
    return [findings.plain(own).replace("\N{EN DASH}", "-") for own in sentences]


@pytest.mark.parametrize(
    ("totals", "conf", "expected"),
    [
        ([0.1, 0.853, 0.05], 0.02, "u depends most on b (83-88%)."),
        ([0.44, 0.46, 0.1], 0.03, "u depends most on b (43-49%) and a (41-47%)."),
        ([0.5, 0.21, 0.19, 0.16], 0.05, "u depends most on a (45-55%)."),
        (
            [0.31, 0.29, 0.25, 0.2, 0],
            0.1,
            "u depends on a (21-41%), b (19-39%), c (15-35%) and d (10-30%), with no clear leader.",
        ),
        ([0.3, 0.2, 0.1, 0.1], 0.35, "The intervals are too wide to say what u depends on."),
    ],
)
def test_leaders_are_clear_of_all_the_rest(totals, conf, expected):
    assert said(findings.drivers(gathered(totals, conf))) == [expected]


@pytest.mark.parametrize(
    ("mean", "conf", "expected"),
    [
        ([0, 1, 2, 3], 0.5, " On average it rises with a."),
        ([3, 1, 0.5, 0.4], 0.5, " On average it falls with rising a."),
        ([0, 1, 2, 3], 1.6, ""),
        ([0, 3, 3, 1], 0.5, " On average it peaks inside the range of a."),
        ([0, 3, 3, 1], 1.2, ""),
        ([0, 2, 0.5, 3], 0.2, " On average it is higher at the top of the range of a."),
    ],
)
def test_a_direction_needs_its_band(mean, conf, expected):
    mean = np.array(mean, dtype=float)[:, None]
    curve = Curve(0, "a", np.arange(4), None, True, False, mean, 0 * mean + conf, None)
    found = gathered([0.9, 0.1], 0.01, curves=[curve])
    assert said(findings.drivers(found)) == [f"u depends most on a (89-91%).{expected}"]


@pytest.mark.parametrize(("conf", "claimed"), [(0.01, True), (0.1, False)])
def test_an_interaction_needs_both_intervals(conf, claimed):
    (sentence,) = said(findings.drivers(gathered([0.9, 0.1], conf, firsts=[0.35, 0.05])))
    assert ("Most of the effect of a depends on other inputs" in sentence) == claimed


def test_a_series_is_told_in_spans_that_skip_what_is_untrusted():
    share, names = np.linspace(0.95, 0.05, 19), [f"q[{step}]" for step in range(19)]
    found = gathered([share, 1 - share], 0.06, outputs=names, untrusted=["q[3]"])
    assert said(findings.drivers(found))[1:] == [
        "a matters most (54-100%) for q[0] to q[2] and q[4] to q[7].",
        "b matters most (54-100%) for q[11] to q[18].",
        "No one input clearly leads for q[8] to q[10].",
    ]


def test_trade_offs_need_their_intervals_and_trusted_outputs():
    value, conf = np.zeros((2, 3, 3, 3))
    value[:, 0, 1], conf[:, 0, 1] = [-0.3, 0.2, -0.4], [0.1, 0.1, 0.38]
    value[0, 0, 2] = -0.9
    found = gathered(
        np.full((3, 3), 0.3),
        0.01,
        untrusted=["w"],
        matrices=lambda *_: (value, conf),
        correlation=lambda _: (value.sum(axis=0), np.full((3, 3), 0.015)),
    )
    assert said(findings.links(found)) == [
        "u and v: a moves them apart; b moves them together. Their correlation is -0.52 to -0.48."
    ]
    assert said(findings.doubts(found)) == ["Do not rely on w. Add runs."]
    claims = findings.drivers(found) + findings.links(found) + findings.fixable(found)
    assert not any(f"{findings.OPEN}w{findings.CLOSE}" in sentence for sentence in claims)
    assert said(findings.fixable(found))[0].startswith("No input")


def test_inputs_that_can_be_fixed_are_screened_together():
    # Each of b and c has 0.7% of the variance, so only one of them can go.
    Si = sobolmatrix.from_moments(cube(4), lambda X: X @ [1, 0.083, 0.085, 0], seed=1)
    assert said(findings.fixable(Gathered(summary_of(Si)))) == [
        "b and d can be fixed: together they account for under 1% of the output's variance."
    ]
