"""Models whose Sobol' matrices are known exactly."""

from . import milton_brown

__all__ = ["milton_brown"]
