"""The models of the accuracy benchmark."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.test_functions import milton_brown
from salib_sobolmatrix.test_functions._separable import Separable

from . import truth

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
HELD_OUT = ("epidemic", "circuit")


def plain_noise(X, shape, rng):
    return rng.standard_normal(shape)


def awkward_noise(X, shape, rng):
    """Noise that grows with the first input, half of it shared by all outputs."""
    mixed = rng.standard_normal(shape) + rng.standard_normal((shape[0], 1))
    return mixed / np.sqrt(2) * np.sqrt(3) * X[:, :1]


@dataclass
class Model:
    distributions: list
    evaluate: Callable
    exact: Callable  # gives an object with closed(inputs)
    noise: Callable = plain_noise
    runs_per_input: tuple = (10, 20, 60)
    levels: tuple = ()  # of each input, for a table of real runs

    @property
    def inputs(self):
        return len(self.distributions)

    @property
    def problem(self):
        return {"names": [f"x{m + 1}" for m in range(self.inputs)], "dists": self.distributions}

    def runs(self, N, noise, seed):
        """A design, and its outputs plus noise of `noise` times each one's deviation."""
        rng = np.random.default_rng([seed, N])
        if self.levels:
            rows = truth.grid_points([np.arange(float(count)) for count in self.levels])
            X = rng.permutation(rows)[:N]
        else:
            X = sobolmatrix.sample(self.problem, N, seed=rng)
        Y = self.evaluate(X)
        return X, Y + noise * Y.std(axis=0) * self.noise(X, Y.shape, rng)


def uniform(*bounds):
    return [stats.uniform(low, high - low) for low, high in bounds]


def unit(inputs):
    return uniform(*[(0, 1)] * inputs)


def on_grid(distributions, evaluate, size, **options):
    exact = partial(truth.by_quadrature, evaluate, distributions, size)
    return Model(distributions, evaluate, exact, **options)


def piston(X):
    """Cycle time, gas volume and force of Kenett and Zacks's piston."""
    mass, area, start, spring, pressure, ambient, gas = X.T
    force = pressure * area + 19.62 * mass - spring * start / area
    energy = pressure * start * ambient / gas
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * energy) - force)
    cycle = 2 * np.pi * np.sqrt(mass / (spring + area**2 * energy / volume**2))
    return np.column_stack([cycle, volume, force])


def oscillator(X, times=(0.5, 1, 1.5, 2.5, 3.5, 5)):
    """A damped mass on a spring, released under a steady force."""
    mass, damping, spring, force, start = X.T[:, :, None]
    decay = damping / (2 * mass)
    frequency = np.sqrt(spring / mass - decay**2)
    phase = frequency * np.asarray(times)
    swing = np.exp(-decay * np.asarray(times)) * (np.cos(phase) + decay / frequency * np.sin(phase))
    return force / spring + (start - force / spring) * swing


def kinks(X):
    a, b, c, d = X.T
    return np.column_stack(
        [
            (np.abs(4 * a - 2) + 0.2) * (np.abs(4 * b - 2) + 1) * (np.abs(4 * c - 2) + 4),
            np.maximum(a + 0.7 * b - 0.8, 0) + 0.2 * d,
            (c > 0.6) * (1 + b) + a,
            np.minimum(a, 1.2 * d) - 0.5 * np.abs(b - 0.3),
        ]
    )


def peak(X):
    radius = ((X[:, :3] - [0.4, 0.6, 0.5]) ** 2 * [1, 0.6, 0.2]).sum(axis=1)
    ridge = np.exp(-(((X[:, 0] - 0.7) / 0.12) ** 2)) * (1 + X[:, 3])
    return np.column_stack([np.exp(-radius / 0.06), 1 / (1 + 25 * radius) + 0.3 * X[:, 3], ridge])


def interactions(X):
    a, b, c, d, e = (2 * X - 1).T
    return np.column_stack(
        [a * b + c * d * e + 0.3 * a, np.sin(2 * a + 1.5 * b * c), (a - d) * (b + e) + c**2 * a]
    )


def skewed(X):
    a, b, c, d, e = X.T
    return np.column_stack(
        [np.exp(3 * a + 2 * b + c + 0.3 * d), (1 + e) / (0.15 + a * b), (a + b * c + 0.5 * d) ** 4]
    )


def beam(X):
    """Stress, deflection and weight of a cantilever under two loads."""
    width, height, modulus, side, down, length = X.T
    stress = 6 * length * (down / (width * height**2) + side / (width**2 * height))
    load = np.hypot(down / height**2, side / width**2)
    deflection = 4 * length**3 / (modulus * width * height) * load
    return np.column_stack([stress, deflection, width * height * length])


def friedman(X):
    a, b, c, d, e = X.T
    wave = 10 * np.sin(np.pi * a * b)
    return np.column_stack(
        [wave + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e, wave - 12 * d * e, np.arctan(3 * b - a) + c]
    )


def epidemic(X):
    """The infected share every ten days, in a model of susceptible, exposed and infected."""
    contact, latency, recovery, seeded = X.T

    def rates(state):
        new, onset = contact * state[0] * state[2], state[1] / latency
        return np.array([-new, new - onset, onset - state[2] / recovery])

    state, history = np.array([1 - seeded, 0 * seeded, seeded]), []
    for _ in range(60):  # Runge-Kutta, a day at a time
        k1 = rates(state)
        k2 = rates(state + k1 / 2)
        k3 = rates(state + k2 / 2)
        state = state + (k1 + 2 * k2 + 2 * k3 + rates(state + k3)) / 6
        history.append(state[2])
    return np.column_stack(history[9::10])


def circuit(X):
    """Midpoint voltage, base voltage and loop gain of Ben-Ari and Steinberg's push-pull stage."""
    rb1, rb2, rf, rc1, rc2, beta = X.T
    base, gain = 12 * rb2 / (rb1 + rb2), beta * (rc2 + 9)
    midpoint = ((base + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)
    return np.column_stack([midpoint, base, gain / rf])


def many_inputs(inputs, active, runs_per_input):
    """A product, a sum and a chain of pairs, over `active` inputs of falling weight."""
    weights = 0.75 ** np.arange(active)
    shapes = [lambda u: 2 * u - 1, lambda u: np.sin(5 * u), lambda u: np.exp(2 * u) / 3 - 1]
    outputs = [
        [(1.0, {m: (lambda u, w=w: 1 + w * (u - 0.5)) for m, w in enumerate(weights)})],
        [(w, {m: shapes[m % 3]}) for m, w in enumerate(weights)],
        [(w, {m: shapes[m % 3], m + 1: np.exp}) for m, w in enumerate(weights[:-1])],
    ]

    def evaluate(X):
        def product(factors):
            return np.prod([f(X[:, m]) for m, f in factors.items()], axis=0)

        return np.column_stack([sum(c * product(f) for c, f in terms) for terms in outputs])

    exact = partial(Separable, outputs, inputs)
    return Model(unit(inputs), evaluate, exact, runs_per_input=runs_per_input)


def factorial(path, groups, outputs):
    """A full factorial of real runs, with each group's level number as an input."""
    frame = pd.read_csv(path)
    codes = [frame.groupby(group).ngroup().to_numpy() for group in groups]
    levels = tuple(int(code.max()) + 1 for code in codes)
    table = np.zeros((*levels, len(outputs)))
    table[tuple(codes)] = frame[outputs]
    return Model(
        [stats.randint(0, count) for count in levels],
        lambda X: table[tuple(X.astype(int).T)],
        partial(truth.Grid, table, [np.full(count, 1 / count) for count in levels]),
        levels=levels,
    )


PISTON = (30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)
OSCILLATOR = uniform((0.8, 1.2), (0.2, 0.6), (2, 4), (0, 1), (0.5, 1.5))
CIRCUIT = (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)
BEAM = [
    stats.truncnorm(-2, 2, 2.5, 0.2),
    stats.triang(0.3, 3, 1.5),
    stats.lognorm(0.2, scale=2.9e7),
    stats.norm(500, 100),
    stats.weibull_min(3, 300, 800),
    stats.loguniform(80, 120),
]
MODELS = {
    "paper": Model(unit(5), milton_brown.evaluate, milton_brown._exact),
    "piston": on_grid(uniform(*PISTON), piston, 9),
    "oscillator": on_grid(OSCILLATOR, oscillator, 16),
    "kinks": on_grid(unit(4), kinks, 40),
    "peak": on_grid(unit(4), peak, 40),
    "interactions": on_grid(unit(5), interactions, 14),
    "skewed": on_grid(unit(5), skewed, 18),
    "beam": on_grid(BEAM, beam, 11),
    "uneven noise": on_grid(unit(5), friedman, 16, noise=awkward_noise),
    "20 inputs": many_inputs(20, 12, (10, 20)),
    "50 inputs": many_inputs(50, 10, (10,)),
    "epidemic": on_grid(uniform((0.3, 0.7), (2, 6), (4, 9), (1e-3, 1e-2)), epidemic, 22),
    "circuit": on_grid(uniform(*CIRCUIT), circuit, 12),
}
if DATA.is_dir():
    MODELS["wheat"] = factorial(
        DATA / "wheat" / "biomass.csv",
        ["Eb", "Eimax", "K", "Lmax", "A", "B", "TI"],
        ["Y20", "Y80", "Y150", "Y220"],
    )
    MODELS["buildings"] = factorial(
        DATA / "buildings" / "ENB2012_data.csv", ["X1", "X6", ["X7", "X8"]], ["Y1", "Y2"]
    )
