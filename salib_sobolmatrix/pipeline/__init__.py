"""Runs and options in, a fit and the source of its answers out. A result only asks these."""
