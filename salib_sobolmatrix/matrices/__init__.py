"""Sobol' matrices and effect curves, with their errors.

A `source.Source` gives the covariances that each effect holds, and how they change with each of a
fit's perturbations. `errors` has the one rule from those to a matrix and its error. `answers` adds
the `allowances` that do not depend on the source, and is what a result asks.
"""
