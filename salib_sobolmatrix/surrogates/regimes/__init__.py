"""Outputs with two regimes: yes or no, floors and caps, jumps and tipping points.

`labels` says which runs may belong to which, `gate` learns where each regime holds, and `gated` is
the whole. docs/regimes.md has the method.
"""
