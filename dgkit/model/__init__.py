"""The paper's physics as plain functions. Each file builds on the ones before it.

1. `shape`: the three numbers h, λ and γ that describe a spheroid.
2. `internal`: how the symmetry axis lines up with the angular momentum J.
3. `coefficients`: how gas and field change J. Every solver starts from these.
4. `limits`: the cases that can be solved exactly.
"""

from . import coefficients, internal, limits, shape
from .coefficients import *  # noqa: F403
from .internal import *  # noqa: F403
from .limits import *  # noqa: F403
from .shape import *  # noqa: F403

__all__ = [*shape.__all__, *internal.__all__, *coefficients.__all__, *limits.__all__]
