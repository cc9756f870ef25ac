"""Monte Carlo runs: following many grains, and the error bars of their means."""

from .base import Simulation as Simulation
