"""A mixture of GPs as a sum of terms that are orthonormal under a given distribution.

`quadrature` sets that distribution's modes beside the fit's own. A process's coefficients then have
a closed form (`terms`) or, through a warp, come from a tensor train (`tensor_train`).
`coefficients` adds them up, and `errors` has what is not known of them.
"""
