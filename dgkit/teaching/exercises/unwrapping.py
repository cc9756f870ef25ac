"""The many ways of writing one answer: wrappings to take off, and names that mean the same."""

import re
import sys
import unicodedata
from collections.abc import Collection, Mapping, ValuesView
from typing import Any

from .base import Rejected

# Greek and Cyrillic letters that look like Latin ones, and signs that stand for words.
_ALIKE = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧΥАВЕКМНОРСТХаеорсух", "ABEZHIKMNOPTXYABEKMHOPCTXaeopcyx")
_ALIKE |= str.maketrans({"∥": "par", "‖": "par", "⊥": "perp", "⟂": "perp"})  # type: ignore[arg-type]
_SPELLINGS = {"lamda": "lambda", "lam": "lambda", "parallel": "par", "bot": "perp"}


def spelling(name: str) -> str:
    r"""What is left of a symbol's name when its typography is taken away.

    >>> spelling("δ_m") == spelling(r"\delta_\mathrm{m}") == spelling("delta_m")
    True
    """

    def spelt(letter: re.Match[str]) -> str:
        words = unicodedata.name(letter[0], "").split() or [letter[0]]
        return f" {words[-1].title() if 'CAPITAL' in words else words[-1].lower()} "

    name = unicodedata.normalize("NFKC", name).translate(_ALIKE).replace("||", "par")
    name = re.sub(r"\\(math[a-z]+|text|rm)\b|\bvar(?=phi|theta|epsilon)", " ", name)
    words = re.split(r"[\s\\{}_$]+", re.sub("[Α-ω]", spelt, name))
    return "".join(_SPELLINGS.get(word, word).replace("Lamda", "Lambda") for word in words)


def unwrapped(answer: Any, given: Collection[str] = ()) -> Any:
    """What a solver's output or a solved equation holds. `given` are names not to be solved for."""
    sp = sys.modules.get("sympy")
    if sp and isinstance(answer, sp.Intersection | sp.Complement):  # from solveset, on a domain
        candidates = answer.args[:1] if answer.is_Complement else answer.args
        found = [part for part in candidates if not part.is_Interval]
        return unwrapped(found[0], given) if len(found) == 1 else answer
    if isinstance(answer, set) and len(answer) > 1:
        raise Rejected("wrong", "A set has no order. Give one value, or several in a tuple.")
    if isinstance(answer, Mapping) and answer:
        found = [answer[key] for key in ("root", "x") if key in answer]  # scipy's results
        # `sp.roots` has the solutions for its keys, and counts each.
        if sp and all(
            isinstance(key, sp.Expr) and not key.is_Symbol and type(count) is int
            for key, count in answer.items()
        ):
            answer = list(answer)
        else:
            answer = found[:1] if found and type(answer) is not dict else list(answer.values())
    elif isinstance(answer, set | ValuesView) or (
        sp and isinstance(answer, sp.FiniteSet | sp.Tuple)
    ):
        answer = list(answer)
    elif sp and isinstance(answer, sp.Poly):
        return answer.as_expr()
    elif sp and isinstance(answer, sp.Equality):
        for name, value in (answer.args, answer.args[::-1]):
            is_named = name.is_symbol or isinstance(name, sp.core.function.AppliedUndef)  # dsolve
            is_unknown = is_named and spelling(name.name) not in map(spelling, given)
            if is_unknown and not value.has(name):
                return value
        solver = "dsolve" if answer.has(sp.Derivative) else "solve"
        raise Rejected("wrong", f"Your equation is not solved yet. Solve it with `sp.{solver}`.")
    if not isinstance(answer, list | tuple):
        return answer
    parts = [unwrapped(part, given) for part in answer]
    return parts[0] if len(parts) == 1 else parts
