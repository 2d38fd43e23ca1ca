"""Sobol' matrices of inputs that depend on each other.

The model is evaluated once, at a `sample` of the joint distribution, and so never where its
inputs cannot be. Its expectation given a set of inputs is then a least-squares fit (`regression`)
on the terms that hold only those inputs. `modes` and `growth` choose the terms. Where they cannot
follow a model under a copula, `redrawing` takes over. `plans` adds sets up into effects,
`perturbations` carries the fit's errors over to the terms, and `source` joins them all.
"""
