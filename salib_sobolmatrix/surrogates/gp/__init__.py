"""One Gaussian process (GP): its kernel, warp, likelihood, tuning and posterior.

Shapes use M for the factors, Q for each one's modes, N for the runs and U for the anchors. A point
is known by its `values`, (M, n, Q): each factor's modes there. docs/surrogate.md has the model.
"""
