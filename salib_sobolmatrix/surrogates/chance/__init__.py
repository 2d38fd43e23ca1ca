"""Outputs of random simulators: how their noise varies, and what a few shared seeds leave unknown.

`scatter` fits the noise's variance and skew, `seeds` fits each seed's own effect, and `noisy` adds
both to a fit of the mean. docs/chance.md has the method.
"""
