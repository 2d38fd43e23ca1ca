"""SciPy's distributions in each of their forms, given the methods of a frozen one."""

from typing import Any

from scipy import stats

# The random variables that have a frozen twin, which a saved file can name.
_TWINS = {
    "Normal": lambda variable: stats.norm(variable.mean(), variable.standard_deviation()),
    "Uniform": lambda variable: stats.uniform(variable.a, variable.b - variable.a),
    "Logistic": lambda _: stats.logistic(),
    "Binomial": lambda variable: stats.binom(variable.n, variable.p),
}


class RandomVariable:
    """One of SciPy's newer objects: from `make_distribution`, `truncate`, `Mixture` and so on."""

    def __init__(self, variable: Any) -> None:
        self.name = " ".join(str(variable).split())
        self.support, self.cdf = variable.support, variable.cdf
        self.ppf, self.isf = variable.icdf, variable.iccdf
        # Continuous ones have a `pmf` too, and SciPy does not export the discrete ones' class.
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
            self.pmf = variable.pmf


def is_distribution(item: Any) -> bool:
    return hasattr(item, "ppf") or hasattr(item, "iccdf")


def is_family(item: Any) -> bool:
    """Whether it is one of SciPy's own families, such as `stats.norm`, with no parameters yet."""
    return isinstance(item, stats.rv_continuous | stats.rv_discrete) and (
        type(getattr(stats, str(item.name), None)) is type(item)
    )


def as_frozen(distribution: Any) -> Any:
    """The same distribution with `ppf`, `isf`, `cdf`, `support` and, if it is discrete, `pmf`."""
    if is_family(distribution):
        return distribution()
    if hasattr(distribution, "ppf"):
        return distribution
    for name, twin in _TWINS.items():
        if isinstance(distribution, getattr(stats, name, ())):
            return twin(distribution)
    return RandomVariable(distribution)
