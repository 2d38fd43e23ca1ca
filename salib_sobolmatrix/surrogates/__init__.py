"""Fits to the runs. `fit.Fit` says what any of them offers, and is all that other folders use.

The default one, `process_fit.ProcessFit`, is made of three layers: `gp` is the textbook Gaussian
process, `selection` decides which processes to average and how far to believe them, and `expansion`
writes the average in terms that are orthonormal under a given distribution.
"""
