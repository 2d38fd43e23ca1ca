"""Which GPs stand for the outputs, and how far to believe them.

For one output, `search` tunes the kinds of GP, `averaging` gives them their shares, and `optimism`
checks them on runs that did not tune them. `training` says on which runs each step is taken.
`components` serves many outputs with a few such fits.
"""
