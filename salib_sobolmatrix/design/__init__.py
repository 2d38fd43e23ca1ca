"""Which runs to make: the first ones (`first_runs`), and the next.

For the next, `candidates` draws points that stand for the inputs' distribution, and says which may
be run. `gains` has what a run at each would remove from the variance of the matrices, and `balance`
how well it would even out the design. `choosing` picks by both, one run after another.
"""
