"""Priors written as text, such as "Gamma(alpha=2, beta=100)". The text is parsed, never run."""

import ast
import math
import re
from dataclasses import dataclass

from bfmodels.common.errors import InputError

_LONGEST = 500  # characters; a judgement, which bounds the parser's work
_NAME = re.compile(r"(?:(?:pm|pymc|bf)\.)?([A-Za-z]\w*)(?:\.dist)?")


@dataclass(frozen=True)
class Call:
    """A distribution's family and arguments, as written."""

    family: str
    args: tuple["Argument", ...]
    keywords: dict[str, "Argument"]

    def __str__(self) -> str:
        parts = [*map(_shown, self.args), *(f"{k}={_shown(v)}" for k, v in self.keywords.items())]
        return f"{self.family}({', '.join(parts)})"


Argument = float | Call | list | None


def parse(text: str) -> Call:
    try:
        if len(text) > _LONGEST:
            raise ValueError
        return _call(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(
            f"Cannot read the prior {text[:80]!r}. Write a PyMC distribution with numbers as its "
            "arguments, such as 'Gamma(alpha=2, beta=100)'."
        ) from None


def _call(node: ast.expr) -> Call:
    if not isinstance(node, ast.Call) or not (name := _NAME.fullmatch(ast.unparse(node.func))):
        raise ValueError
    keywords = {keyword.arg or "": _argument(keyword.value) for keyword in node.keywords}
    if "" in keywords or len(keywords) < len(node.keywords):
        raise ValueError
    return Call(name[1], tuple(map(_argument, node.args)), keywords)


def _argument(node: ast.expr) -> Argument:
    if isinstance(node, ast.Call):
        return _call(node)
    if isinstance(node, ast.List):
        return [_argument(element) for element in node.elts]
    if isinstance(node, ast.Constant) and node.value is None:
        return None
    return _number(node)


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name("inf"):
            return math.inf
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return -_number(operand) if isinstance(sign, ast.USub) else _number(operand)
        case ast.BinOp(top, ast.Div(), bottom):
            return _number(top) / _number(bottom)
    raise ValueError


def _shown(value: Argument) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:.15g}" if isinstance(value, float) else str(value)
