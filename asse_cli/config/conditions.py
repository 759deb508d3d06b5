"""An event's condition: comparisons such as "vm_12 > 1.05", joined by `and` and `or`, with parentheses."""

import re
from typing import NamedTuple, TypeAlias

MAX_CLAUSES, MAX_DEPTH = 100, 20

_COMPARISON = re.compile(r"\s*([^<>]*[^<>\s])\s*([<>])\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*")


class Inequality(NamedTuple):
    output: str
    above: bool
    threshold: float


Clauses: TypeAlias = list[list[Inequality]]  # disjunctive normal form: all the inequalities of any one clause hold


def parse_condition(text: str) -> Clauses:
    """`and` binds more tightly than `or`. Both count only after a number, so that a total's name may hold them."""
    if single := _COMPARISON.fullmatch(text.lower()):
        return [[_inequality(single)]]
    parser = _ConditionParser(text)
    clauses = parser.disjunction(0)
    if parser.rest.strip():
        raise parser.error()
    return clauses


def _inequality(match: re.Match[str]) -> Inequality:
    return Inequality(match[1], match[2] == ">", float(match[3]))


class _ConditionParser:
    def __init__(self, text: str) -> None:
        self.text, self.rest = text, text.lower()

    def disjunction(self, depth: int) -> Clauses:
        clauses = self.conjunction(depth)
        while self.takes(r"or\b"):
            clauses = _bounded(clauses + self.conjunction(depth))
        return clauses

    def conjunction(self, depth: int) -> Clauses:
        clauses = self.operand(depth)
        while self.takes(r"and\b"):
            others = self.operand(depth)
            clauses = _bounded([clause + other for clause in clauses for other in others])
        return clauses

    def operand(self, depth: int) -> Clauses:
        if depth < MAX_DEPTH and self.takes(r"\("):
            clauses = self.disjunction(depth + 1)
            if self.takes(r"\)"):
                return clauses
        elif comparison := self.takes(_COMPARISON.pattern):
            return [[_inequality(comparison)]]
        raise self.error()

    def takes(self, pattern: str) -> re.Match[str] | None:
        if match := re.match(rf"\s*{pattern}", self.rest):
            self.rest = self.rest[match.end() :]
        return match

    def error(self) -> ValueError:
        return ValueError(
            'expected an output, < or >, and a number, such as "vm_12 > 1.05", or several of these joined by `and` and '
            f'`or`, not "{self.text}"'
        )


def _bounded(clauses: Clauses) -> Clauses:
    if len(clauses) > MAX_CLAUSES:
        raise ValueError(
            f"this has over {MAX_CLAUSES} ways to happen. Use an extreme such as vm_max, or several events"
        )
    return clauses
