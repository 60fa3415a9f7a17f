"""Sums that run over the same terms with other constant weights, as products with a matrix.

A contact matrix makes such sums, whether the model has strata or writes them out. As a product they
are a loop, so a kernel's code does not grow with the square of the groups.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce

from kernels.symbolic.expr import ONE, Expr, apply, dependents, named, rebuild, total, walk

# Below these sizes the sums are faster written out.
_FEWEST_ROWS, _FEWEST_COLUMNS = 6, 8
_SUMS = ("add", "sub")


@dataclass(frozen=True)
class Term:
    sign: int
    node: Expr
    # The node is the product of these.
    weight: Expr
    factors: tuple[Expr, ...]


@dataclass
class Row:
    """A part of a sum that is `common` times the sum of each operand times its weight."""

    common: Expr
    terms: dict[Expr, Term] = field(default_factory=dict)


def _product(factors: Iterable[Expr]) -> Expr:
    return reduce(Expr.__mul__, factors, ONE)


def _term(sign: int, node: Expr, moving: set[Expr]) -> Term:
    weight, factors, left = ONE, [], [node]
    while left:
        part = left.pop()
        if part not in moving:
            weight *= part
        elif part.op == "mul":
            left += part.args[::-1]
        else:
            factors.append(part)
    return Term(sign, node, weight, tuple(factors))


def _long_sums(roots: list[Expr], moving: set[Expr]) -> dict[Expr, list[Term]]:
    """Each with its terms. A partial sum that is used elsewhere counts as one."""
    nodes = walk(roots)
    uses = Counter([*roots, *(x for node in nodes for x in node.args)])
    inner: set[Expr] = set()
    found = {}
    for node in reversed(nodes):
        if node.op not in _SUMS or node in inner or node not in moving:
            continue
        parts, left = [], [(1, node)]
        while left:
            sign, part = left.pop()
            if part.op in _SUMS and part in moving and (part is node or uses[part] == 1):
                inner.add(part)
                left += [(sign if part.op == "add" else -sign, part.args[1]), (sign, part.args[0])]
            else:
                parts.append((sign, part))
        if len(parts) >= _FEWEST_COLUMNS:
            found[node] = [_term(sign, part, moving) for sign, part in parts]
    return found


def _row(terms: list[Term], of_states: set[Expr]) -> Row:
    """Factors that most terms have, such as the group's own susceptibles, are taken out."""
    counts = Counter(x for term in terms for x in dict.fromkeys(term.factors))
    common = [x for x, count in counts.items() if count >= max(_FEWEST_COLUMNS, len(terms) / 2)]
    row = Row(_product(common))
    for term in (term for term in terms if set(common) <= set(term.factors)):
        rest = list(term.factors)
        for factor in common:
            rest.remove(factor)
        if not of_states.isdisjoint(rest):
            row.terms.setdefault(_product(rest), term)
    return row


def with_matrices(
    roots: Iterable[Expr], *moving_kinds: str
) -> tuple[list[Expr], dict[Expr, list[list[Expr]]]]:
    """The roots, and the entries of each matrix by its symbol."""
    roots = list(roots)
    sums, of_states = (
        _long_sums(roots, dependents(roots, *moving_kinds)),
        dependents(roots, "state"),
    )
    rows = {node: _row(terms, of_states) for node, terms in sums.items()}
    shared = Counter(operand for row in rows.values() for operand in row.terms)
    alike: dict[frozenset[Expr], list[Expr]] = {}
    for node, row in rows.items():
        row.terms = {x: term for x, term in row.terms.items() if shared[x] >= _FEWEST_ROWS}
        alike.setdefault(frozenset(row.terms), []).append(node)
    matrices: dict[Expr, list[list[Expr]]] = {}
    changes = {}
    for members in alike.values():
        operands = list(rows[members[0]].terms)
        if len(members) < _FEWEST_ROWS or len(operands) < _FEWEST_COLUMNS:
            continue
        matrix = named("constant", f"matrix {len(matrices)}")
        entries = ([rows[node].terms[x] for x in operands] for node in members)
        matrices[matrix] = [[term.sign * term.weight for term in row] for row in entries]
        product = apply("times", matrix, apply("vector", *operands))
        for i, node in enumerate(members):
            taken = set(map(id, rows[node].terms.values()))
            rest = (term.sign * term.node for term in sums[node] if id(term) not in taken)
            changes[node] = total(rest) + rows[node].common * apply("item", product, i)
    return _replaced(roots, changes), matrices


def _replaced(roots: list[Expr], changes: dict[Expr, Expr]) -> list[Expr]:
    """Also inside what replaces a node, since one such sum may be a term of another."""
    new: dict[Expr, Expr] = {}
    stack = list(roots)
    while stack:
        node = stack[-1]
        below = (changes[node],) if node in changes else node.args
        if node in new:
            stack.pop()
        elif waiting := [x for x in below if x not in new]:
            stack += waiting
        else:
            done = [new[x] for x in below]
            new[node] = done[0] if node in changes else rebuild(node, done)
    return [new[root] for root in roots]
