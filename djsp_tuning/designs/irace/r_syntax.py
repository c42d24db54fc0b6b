"""The part of R that irace's conditions, ranges and scenario values are written in."""

import re
from functools import cache
from typing import Any

from lark import Lark, LarkError, Token, Tree

from djsp_tuning.errors import InputError
from djsp_tuning.space.expressions import FUNCTIONS, NAME, VALUE, Expression, Node
from djsp_tuning.space.syntax import LONGEST

_GRAMMAR = r"""
?start: either
?either: both | either OR both -> binary
?both: negation | both AND negation -> binary
?negation: comparison | "!" negation -> negated
?comparison: sum | sum COMPARE sum -> binary
?sum: product | sum SIGN product -> binary
?product: special | product TIMES special -> binary
?special: span | special PERCENT span -> binary
?span: signed | span COLON signed -> binary
?signed: power | SIGN signed -> signed
?power: atom | atom CARET signed -> binary
?atom: NUMBER | STRING | WORD | "(" either ")" | WORD "(" [either ("," either)*] ")" -> call
OR: /\|\|?/
AND: /&&?/
COMPARE: /[=!<>]=|[<>]/
SIGN: /[+-]/
TIMES: /[*\/]/
PERCENT: /%(in|not_in|\/)?%/
COLON: ":"
CARET: "^"
NUMBER: /(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?L?/
STRING: /"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/
WORD: /([^\W\d]|\.(?!\d))[\w.]*|`[^`]+`/
%ignore /\s+/
"""
_CONSTANTS = {"TRUE": True, "FALSE": False, "NULL": None, "NA": None, "Inf": float("inf")}
_OPERATIONS = {"|": "or", "||": "or", "&": "and", "&&": "and"}
_CALLS = {name: name for name in (*FUNCTIONS, "is.na", "ifelse", "as.character", "as.logical")}
_CALLS |= {"c": "list", "pmin": "min", "pmax": "max", "paste0": "paste0", "file.path": "file.path"}
_ARITY = {"is.na": 1, "as.character": 1, "as.logical": 1, "ifelse": 3}


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", maybe_placeholders=False)


def parse(text: str, names: Any = ()) -> Expression:
    """T and F are R's short booleans, unless they are among the `names`."""
    try:
        if len(text) > 50 * LONGEST:
            raise RecursionError
        constants = _CONSTANTS | {k: v for k, v in (("T", True), ("F", False)) if k not in names}
        return Expression(text.strip(), _node(_parser().parse(text), constants))
    except (LarkError, RecursionError):
        raise InputError(
            f"{text.strip()!r:.80} is not R that can be read without running it. Use values, "
            "comparisons, %in%, &, |, ! and arithmetic"
        ) from None


def _node(tree: Any, constants: dict[str, Any]) -> Node:
    if isinstance(tree, Token):
        return _leaf(tree, constants)
    assert isinstance(tree, Tree)
    parts: list[Any] = tree.children
    if tree.data == "negated":
        return "not", _node(parts[0], constants)
    if tree.data == "signed":
        return str(parts[0]), (VALUE, 0), _node(parts[1], constants)
    if tree.data == "call":
        if parts[0] not in _CALLS or _ARITY.get(parts[0], len(parts) - 1) != len(parts) - 1:
            raise InputError(f"this call of the R function {parts[0]} is not supported")
        return _CALLS[parts[0]], *(_node(part, constants) for part in parts[1:])
    sides = _node(parts[0], constants), _node(parts[2], constants)
    if parts[1] == "%not_in%":
        return "not", ("%in%", *sides)
    return _OPERATIONS.get(parts[1], str(parts[1])), *sides


def _leaf(token: Token, constants: dict[str, Any]) -> Node:
    if token.type == "NUMBER":
        text = token.rstrip("L")
        return VALUE, int(text) if text.isdecimal() else float(text)
    if token.type == "STRING":
        return VALUE, re.sub(r"\\(.)", r"\1", token[1:-1])
    return (VALUE, constants[token]) if token in constants else (NAME, token.strip("`"))


def uncommented(line: str) -> str:
    return re.sub(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|#.*""", r"\1", line).strip()
