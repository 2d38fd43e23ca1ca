"""GPs that the runs show only indirectly, written as short sums of orthonormal terms.

A gate is seen by its sign, and the log variance of noise by squared residuals. `prior` says which
terms there are and how large they may be, `inference` fits them to any such observations, and
`function` is what is kept.
"""
