"""Simple formulas, for workbooks that a program saved without calculating them."""

import ast
import operator
import re
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from openpyxl.formula.tokenizer import Token, Tokenizer
from openpyxl.utils.cell import range_boundaries

# The value at a sheet's name, a row and a column. No name means the formula's sheet.
Lookup = Callable[[str | None, int, int], Any]

_MOST_CELLS = 1000
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_FUNCTIONS: dict[str, Callable[[list[Decimal]], Any]] = {
    "SUM": lambda values: sum(values, Decimal(0)),
    "MIN": min,
    "MAX": max,
    "AVERAGE": lambda values: sum(values, Decimal(0)) / len(values),
    "ROUND": lambda v: v[0].quantize(Decimal(1).scaleb(-int(v[1])), ROUND_HALF_UP),
}


def calculate(formula: str, lookup: Lookup) -> Decimal | str:
    """Arithmetic, references and a few functions. Raises on anything else."""
    operands: list[list[Any]] = []
    source = ""
    for token in Tokenizer(formula).items:
        if token.type == Token.OPERAND:
            source += f" v{len(operands)} "
            operands.append(_operand(token, lookup))
        else:
            source += token.value.upper()

    def value(node: ast.expr) -> list[Any]:
        if isinstance(node, ast.Name):
            return operands[int(node.id[1:])]
        if isinstance(node, ast.UnaryOp):
            return [number(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)]
        if isinstance(node, ast.BinOp):
            return [_OPERATORS[type(node.op)](number(node.left), number(node.right))]
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            values = [v for argument in node.args for v in value(argument)]
            return [_FUNCTIONS[node.func.id]([v for v in values if isinstance(v, Decimal)])]
        raise ValueError(formula)

    def number(node: ast.expr) -> Decimal:
        (single,) = value(node)
        return Decimal(single or 0)

    (result,) = value(ast.parse(source.strip(), mode="eval").body)
    return Decimal(0) if result is None else result


def _operand(token: Token, lookup: Lookup) -> list[Any]:
    if token.subtype == Token.NUMBER:
        return [Decimal(token.value)]
    if token.subtype == Token.TEXT:
        return [token.value[1:-1].replace('""', '"')]
    sheet, _, cells = token.value.rpartition("!")
    left, top, right, bottom = range_boundaries(cells)
    if (right - left + 1) * (bottom - top + 1) > _MOST_CELLS:
        raise ValueError(cells)
    name = re.sub(r"^'|'$", "", sheet).replace("''", "'") or None
    return [lookup(name, r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)]
