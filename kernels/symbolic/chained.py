"""A Jacobian that stays as sparse as the equations are short.

A total population or a force of infection ties every state to every other. Such a term is kept as
a *link*: an unknown of its own, with one row for what it depends on and one column for its uses.
"""

from collections import Counter
from collections.abc import Sequence

from kernels.symbolic.calculus import Sparse, sparse_jacobian
from kernels.symbolic.expr import ONE, ZERO, Expr, apply, named, rebuild, substitute, walk

# The entries that a link must save to be worth its row.
_SAVING = 8
_SUMS = ("add", "sub", "neg")


def _links(roots: Sequence[Expr], variables: Sequence[Expr]) -> list[Expr]:
    """The terms of many unknowns that are used often, or other than in a sum. Operands first."""
    nodes, links = walk(roots), []
    uses = Counter([*roots, *(x for node in nodes for x in set(node.args))])
    scaled = {x for node in nodes if node.op not in _SUMS for x in node.args}
    unknowns = {x: {x} for x in variables}
    for node in nodes:
        if node in unknowns:
            continue
        unknowns[node] = set().union(*(unknowns[x] for x in node.args))
        width = len(unknowns[node])
        if width and (width - 1) * max(uses[node] - 1, node in scaled) > _SAVING:
            links.append(node)
            unknowns[node] = {node}
    return links


def chained_jacobian(roots: Sequence[Expr], variables: Sequence[Expr]) -> Sparse:
    """A row for each root and then each link, and a column for each variable and then each link.

    A link depends only on the variables and on earlier links.
    """
    links = {x: named("state", f"link {i}") for i, x in enumerate(_links(roots, variables))}
    nodes = walk(roots)
    short = dict(zip(nodes, substitute(nodes, links), strict=True))
    definitions = [rebuild(link, (short[x] for x in link.args)) for link in links]
    unknowns = [*variables, *links.values()]
    rows = sparse_jacobian([*(short[x] for x in roots), *definitions], unknowns)
    meanings = {leaf: link for link, leaf in links.items()}
    entries = iter(substitute((x for row in rows for x in row.values()), meanings))
    rows = [{j: next(entries) for j in row} for row in rows]
    # A link may be undefined where a condition leaves it unused, and 0 times NaN is not 0.
    guarded = [{j: apply("finite", x) for j, x in row.items()} for row in rows[len(roots) :]]
    return rows[: len(roots)] + guarded


def whole_diagonal(rows: Sparse, size: int) -> list[Expr]:
    """The diagonal of the plain Jacobian, from a chained one of `size` roots and variables."""
    # For each link, the variables behind it.
    behind: dict[int, set[int]] = {}
    for i in range(size, len(rows)):
        behind[i] = set().union(*(behind.get(j, {j}) for j in rows[i]))

    def entry(variable: int) -> Expr:
        # Backwards from the root, so that only the links on a way to the variable are met.
        slopes, found = {variable: ONE}, ZERO
        while slopes:
            i = max(slopes)
            slope = slopes.pop(i)
            found += slope * rows[i].get(variable, ZERO)
            for j in rows[i]:
                if variable in behind.get(j, ()):
                    slopes[j] = slopes.get(j, ZERO) + slope * rows[i][j]
        return found

    return [entry(i) for i in range(size)]
