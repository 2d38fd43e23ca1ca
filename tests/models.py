"""Small models, and brute-force answers that share no code with the package."""

from itertools import combinations, permutations, product

import numpy as np

ISHIGAMI = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
ISHIGAMI_S1 = [0.3139, 0.4424, 0]
ISHIGAMI_ST = [0.5576, 0.4424, 0.2437]


def cube(inputs, **extra):
    names = list("abcdefgh"[:inputs]) if inputs <= 8 else [f"x{m}" for m in range(inputs)]
    return {"num_vars": inputs, "names": names, "bounds": [[0, 1]] * inputs, **extra}


def pair(X):
    a, b, c = X.T[:3]
    return np.column_stack([np.sin(3 * a) + b * (1 + 2 * a * c), np.exp(a * b) - 2 * b * c + c])


def linear_shares(slopes):
    """First-order indices of a linear model of inputs with equal variance."""
    return np.square(slopes) / np.square(slopes).sum(axis=0)


def gauss_grid(inputs, size):
    nodes, weights = np.polynomial.legendre.leggauss(size)
    axes = np.meshgrid(*[(nodes + 1) / 2] * inputs, indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, inputs), weights / 2


def gauss_rule(low=0, high=1, density=np.ones_like, size=14):
    nodes, weights = np.polynomial.legendre.leggauss(size)
    nodes = low + (high - low) * (nodes + 1) / 2
    weights = weights * density(nodes)
    return nodes, weights / weights.sum()


def level_rule(*levels):
    return levels, np.full(len(levels), 1 / len(levels))


class Quadrature:
    """Matrices of values (points, L) on a grid. The `weights` are every axis's, or a list."""

    def __init__(self, values, weights, inputs):
        self.weights = weights if isinstance(weights, list) else [weights] * inputs
        self.values, self.inputs = values.reshape(*map(len, self.weights), -1), inputs
        self.scale = np.sqrt(np.diag(self.covariance(range(inputs))))

    @classmethod
    def of(cls, function, inputs=3, size=26):
        points, weights = gauss_grid(inputs, size)
        return cls(function(points), weights, inputs)

    @classmethod
    def under(cls, function, rules):
        """With a rule of nodes and weights for each input. The nodes may be labels."""
        nodes, weights = zip(*rules, strict=True)
        return cls(function(list(product(*nodes))), list(weights), len(rules))

    def covariance(self, chosen):
        values, mass = self.values, np.ones(1)
        for axis in reversed(range(self.inputs)):
            if axis in chosen:
                mass = np.outer(self.weights[axis], mass).ravel()
            else:
                values = np.tensordot(self.weights[axis], values, (0, axis))
        values = values.reshape(len(mass), -1)
        values = values - mass @ values
        return values.T * mass @ values

    def closed(self, chosen):
        return self.covariance(chosen) / np.outer(self.scale, self.scale)

    def total(self, chosen):
        every = set(range(self.inputs))
        return self.closed(every) - self.closed(every - set(chosen))

    def interaction(self, chosen):
        parts = (part for size in range(1, len(chosen)) for part in combinations(chosen, size))
        return self.closed(chosen) - sum(map(self.interaction, parts))

    def shapley(self, chosen):
        orders = list(permutations(range(self.inputs)))
        leaders = (order[: order.index(chosen[0])] for order in orders)
        return sum(self.closed([*own, *chosen]) - self.closed(own) for own in leaders) / len(orders)


EFFECTS = [
    ("closed", [0]),
    ("closed", [1, 2]),
    ("closed", [0, 1, 2]),
    ("total", [2]),
    ("total", [0, 1]),
    ("interaction", [1, 2]),
    ("interaction", [0, 1, 2]),
    ("shapley", [1]),
]


def group_mean_matrix(frame, group, outputs):
    """The exact first-order matrix of a full factorial."""
    means = frame.groupby(group)[outputs].transform("mean").to_numpy()
    scale = frame[outputs].std(ddof=0).to_numpy()
    return np.cov(means.T, ddof=0) / np.outer(scale, scale)
