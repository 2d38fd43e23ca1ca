"""Blind spots, wild values and poor fits, and the advice that follows from them."""
