"""Averaging added torques over the fast motions of a grain."""

from .averages import Averages as Averages
from .averages import Coefficients as Coefficients
