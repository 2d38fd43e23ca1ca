"""The models of the accuracy benchmark."""

from . import constructed, dynamics, engineering, functions, simulations
from .dynamics import oscillator
from .simulations import DATA

__all__ = ["DATA", "HELD_OUT", "MODELS", "PUBLISHED", "oscillator"]

PUBLISHED = engineering.MODELS | functions.MODELS | dynamics.MODELS
MODELS = PUBLISHED | constructed.MODELS | simulations.MODELS
# These published models have had no say in any choice of the method. Keep it so.
HELD_OUT = (
    "circuit",
    "flood",
    "shaft",
    "spill",
    "Sobol' G",
    "Levitan 20",
    "Morris",
    "Franke",
    "Park",
    "four branches",
    "corner peak",
    "epidemic",
    "predators",
    "oxygen",
)
