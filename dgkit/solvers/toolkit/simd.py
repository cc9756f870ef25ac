"""What compiled kernels share: their memory, their compiler settings and their random numbers.

A `Simulation.kernel` returns ``(advance, rows(...), parameters)``. ``advance(grains, steps,
parameters)`` is decorated with `kernel`, and its helpers with `inline`. At each step it moves
``grains.J``, calls `tally` for each grain, and then `bank`.

``grains`` holds a named row of `LANES` float32 numbers for each variable. An inner loop that runs
along a row, with no branch or library call, compiles to vector instructions. Only IEEE operations
are used, with no fast-math, so a seed gives the same bits at any vector width.
"""

import ast
import builtins
import hashlib
import inspect
import pickle
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from .simulation.ensemble import LANES

__all__ = [
    "HALF",
    "LANES",
    "ONE",
    "THREE",
    "TINY",
    "TWO",
    "ZERO",
    "bank",
    "draw_normals",
    "inline",
    "kernel",
    "rows",
    "tally",
]

#: The steps after which `bank` moves the running sums to double precision.
BANK_EVERY = 64

# numba widens float32 when it meets a Python number, so constants are typed.
ZERO, HALF, ONE, TWO, THREE = (f32(x) for x in (0, 0.5, 1, 2, 3))
TINY = f32(1e-30)


def inline(func: Callable) -> Any:
    """Decorates a kernel's helpers."""
    helper: Any = numba.njit(forceinline=True, error_model="numpy")(func)
    with suppress(OSError):  # read now, since the file may be edited before a kernel uses it
        helper.source = inspect.getsource(func)
    return helper


def rows(**counts: int) -> np.dtype:
    """The memory of `LANES` grains: ``J`` and ``axis``, and so many rows under each given name.

    With ``rows(noise=4, q=1)``, a kernel has ``grains.noise[n, i]`` and ``grains.q[i]``.
    """
    counts = {"running": 3, "J": 3, "axis": 3} | counts
    named = [(name, f32, (n, LANES) if n > 1 else (LANES,)) for name, n in counts.items()]
    return np.dtype([("sums", float, (3, LANES)), ("streams", u32, (4, LANES)), *named], align=True)


def kernel(function: Callable) -> Any:
    """Compile on first use, release the GIL, and cache on disk where that is safe.

    numba's cache notices a change only in the kernel's own file. So a hash of the source of each
    `inline` helper, and of each constant, goes into the name under which the kernel is cached.
    """
    try:
        parts = list(_ingredients(function, inspect.getsource(function)))
        function.__qualname__ += f"_{hashlib.sha256(repr(parts).encode()).hexdigest()[:12]}"
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except Exception:  # it uses something that cannot be followed, or no folder can be written
        return numba.njit(nogil=True, error_model="numpy")(function)


def _ingredients(function: Callable, source: str) -> Iterator[Any]:
    """The source of `function`, and the same of everything that it names."""
    yield source, function.__defaults__
    known = vars(builtins) | function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    nodes = list(ast.walk(ast.parse(textwrap.dedent(source))))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    attributes = sorted({node.attr for node in nodes if isinstance(node, ast.Attribute)})

    things = [known[name] for name in sorted({node.id for node in names} - local)]
    modules = {np, numba}  # numba's own cache knows its version
    for thing in things:  # which grows on the way
        if isinstance(thing, ModuleType) and thing not in modules:
            modules.add(thing)
            things += [vars(thing)[name] for name in attributes if name in vars(thing)]
        elif isinstance(thing, ModuleType) or thing is inline or thing is kernel:
            continue
        elif hasattr(thing, "py_func") or inspect.isfunction(thing):  # only `inline` gives a source
            yield from _ingredients(thing.py_func, thing.source)
        else:
            yield hashlib.sha256(pickle.dumps(thing)).hexdigest()


@inline
def _rotate(x: Any, bits: int) -> Any:
    return u32(u32(x << u32(bits)) | u32(x >> u32(32 - bits)))


@inline
def _next(a: Any, b: Any, c: Any, d: Any) -> Any:
    """One step of Blackman and Vigna's xoshiro128++: 32 random bits, and the new state."""
    bits = u32(_rotate(u32(a + d), 7) + a)
    c, d = u32(c ^ a), u32(d ^ b)
    return bits, u32(a ^ d), u32(b ^ c), u32(c ^ u32(b << u32(9))), _rotate(d, 11)


@inline
def _minus_two_log(u: Any) -> Any:
    """−2 ln u. With u = 2ᵉm and m near 1, ln m is a short series in (m − 1)/(m + 1)."""
    bits = f32(u).view(np.int32)
    e = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # those bits are √½
    m = np.int32(bits - np.int32(e << 23)).view(f32)
    s = (m - ONE) / (m + ONE)
    s2 = s * s
    series = f32(4) + s2 * (f32(4 / 3) + s2 * (f32(4 / 5) + s2 * f32(4 / 7)))
    return f32(e) * f32(-1.3862943611198906) - s * series


@inline
def _normal_pair(radius_bits: Any, angle_bits: Any) -> Any:
    """The Box-Muller transform. Its tails reach 6.6 standard deviations."""
    u = (f32(np.int32(radius_bits >> u32(1))) + HALF) * f32(2.0**-31)
    radius = np.sqrt(_minus_two_log(u))
    # Taylor series give half of the angle, from −π/2 to π/2, which is then doubled.
    x = f32(np.int32(angle_bits)) * f32(np.pi / 2**32)
    y = x * x
    sin = f32(1 / 120) + y * (f32(-1 / 5040) + y * (f32(1 / 362880) + y * f32(-1 / 39916800)))
    sin = x + x * y * (f32(-1 / 6) + y * sin)
    cos = f32(-1 / 720) + y * (f32(1 / 40320) + y * (f32(-1 / 3628800) + y * f32(1 / 479001600)))
    cos = ONE + y * (-HALF + y * (f32(1 / 24) + y * cos))
    return radius * (cos - sin) * (cos + sin), TWO * radius * sin * cos


@inline
def draw_normals(grains: Any, out: Any, pairs: int) -> None:
    """Fill the first 2 × `pairs` rows of `out`. Each grain has its own stream."""
    s = grains.streams
    for pair in range(pairs):
        for i in range(LANES):
            radius_bits, a, b, c, d = _next(s[0, i], s[1, i], s[2, i], s[3, i])
            angle_bits, s[0, i], s[1, i], s[2, i], s[3, i] = _next(a, b, c, d)
            # Interleaved rows would look to the compiler as if they might overlap.
            out[pair, i], out[pairs + pair, i] = _normal_pair(radius_bits, angle_bits)


@inline
def tally(grains: Any, i: int, G: Any, q: Any) -> None:
    """Add a sample of grain `i` to its R, Q_J and Q_X, from G(cos²β) and G(cos²θ)."""
    grains.running[0, i] += G * q
    grains.running[1, i] += G
    grains.running[2, i] += q


@inline
def bank(grains: Any, step: int, steps: int) -> None:
    """End each step with this. It moves the tallies into float64 before they lose digits."""
    if step % BANK_EVERY == BANK_EVERY - 1 or step == steps - 1:
        for measure in range(3):
            for i in range(LANES):
                grains.sums[measure, i] += grains.running[measure, i]
                grains.running[measure, i] = ZERO
