"""Large stiff models and their sparse linear algebra, against numpy, scipy and closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm

from kernels.compile.kernel import new_table, table_of
from kernels.compile.native import jit, native
from kernels.simd.blocks import block
from kernels.simd.sparse import SparseSystem
from kernels.symbolic.chained import chained_jacobian, whole_diagonal
from kernels.symbolic.expr import apply, named
from kernels.symbolic.numeric import evaluate
from kernels.symbolic.ordering import elimination_order
from tests.helpers import central_elasticity, model, tight


def system_of(filled, states):
    """With the slopes in the order of `matrix[filled]`."""
    places = np.cumsum(filled).reshape(filled.shape) - 1
    columns = [np.flatnonzero(row).tolist() for row in filled]
    rows = [[(j, int(places[i, j])) for j in row] for i, row in enumerate(columns)]
    return SparseSystem(states, rows, elimination_order(columns, set()))


def finals(frame):
    assert set(frame.status) == {"ok"}
    return frame.drop(columns="status").to_numpy()


def test_hubs_and_chains_cause_no_fill():
    hub = np.eye(300, dtype=bool)
    hub[0] = hub[:, 0] = True
    shuffled = np.random.default_rng(0).permutation(300)
    both_ways = np.abs(shuffled[:, None] - shuffled) <= 1
    one_way = (shuffled[:, None] >= shuffled) & (np.random.default_rng(1).random(hub.shape) < 0.1)
    for filled in (hub, both_ways, one_way | np.eye(300, dtype=bool)):
        assert system_of(filled, 300).factor_count == filled.sum()


def test_a_zero_on_the_diagonal_waits_until_it_is_filled():
    # 0 would be the cheapest pivot, and only the elimination of 1 adds to it.
    rows = [{1}, {0, 1, 2, 3}, {1, 2, 3}, {1, 2, 3}]
    (order,) = elimination_order(rows, {0})
    pivots = [k for k, _, _ in order]
    assert sorted(pivots) == [0, 1, 2, 3] and pivots.index(1) < pivots.index(0)


# In one piece, in several with blocks that need each other, and from tables.
@pytest.mark.parametrize("states, links, density", [(6, 2, 0.4), (70, 5, 0.03), (90, 4, 0.6)])
def test_solutions_and_products_against_numpy(states, links, density):
    random, size = np.random.default_rng(states), states + links
    filled = random.random((size, size)) < density
    filled[states:, states:] &= np.tri(links, k=-1, dtype=bool)
    matrices = random.normal(size=(4, size, size)) * filled / np.sqrt(density * size)
    right, system = random.normal(size=(4, states)), system_of(filled, states)

    def driver(code, call):
        slopes, lu = block(int(filled.sum())), block(system.factor_count)
        x, product = block(states), block(states)
        for first in call.tiles():
            call.table.load(x, 0, first)
            call.table.load(slopes, states, first)
            system.multiply(slopes, x, product)
            system.factorise(call.settings(1)[0], slopes, lu)
            system.solve(lu, x)
            call.out.store(x, 0, first)
            call.out.store(product, states, first)

    body, out = native(driver, SimpleNamespace(LANES=4)), new_table(2 * states, 4)
    kernel = jit(lambda table, out, count, settings: body(table, out, count, settings), False)
    kernel(table_of(np.hstack([right, matrices[:, filled]]).T, 4), out, 4, np.array([3.0]))
    for m, b, found in zip(matrices, right, out.T, strict=False):
        through = np.linalg.solve(np.eye(links) - m[states:, states:], m[states:, :states])
        plain = m[:states, :states] + m[:states, states:] @ through
        want = [*np.linalg.solve(3 * np.eye(states) - plain, b), *plain @ b]
        np.testing.assert_allclose(found, want, rtol=1e-10, atol=1e-13)


def test_a_chained_jacobian_is_short_and_equals_the_plain_one():
    def rates(x, exp):
        everyone = sum(x[1:], x[0])
        crowding = exp(-sum((y * y for y in x[1:]), x[0]) / everyone)
        return [y * crowding - y * y / everyone for y in x]

    x, at = [named("state", f"x{i}") for i in range(30)], np.random.default_rng(0).random(30)
    rows = chained_jacobian(rates(x, lambda y: apply("exp", y)), x)
    assert sum(map(len, rows)) < 6 * 30
    point, m = dict(zip(x, at, strict=True)), np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        m[i, list(row)] = evaluate(row.values(), point)
    through = np.linalg.solve(np.eye(len(m) - 30) - m[30:, 30:], m[30:, :30])
    want = np.imag(rates(at[:, None] + 1e-30j * np.eye(30), np.exp)) / 1e-30
    np.testing.assert_allclose(m[:30, :30] + m[:30, 30:] @ through, want, atol=1e-14)
    np.testing.assert_allclose(evaluate(whole_diagonal(rows, 30), point), np.diag(want), atol=1e-14)


def test_a_closed_network_keeps_its_total_and_follows_a_tiny_seed():
    random, size = np.random.default_rng(2), 14
    flows = np.zeros((size, size))
    for j in range(size):
        targets = (j + np.array([1, random.integers(2, size)])) % size
        flows[targets, j] = 10 ** random.uniform(-2, 5, 2)
    matrix = flows - np.diag(flows.sum(axis=0))
    equations = {
        f"x{i}": " + ".join(f"k*({row[j]})*x{j}" for j in np.flatnonzero(row))
        for i, row in enumerate(matrix)
    }
    everyone = " + ".join(equations)
    network = model(
        dict.fromkeys(equations, 1) | {"seed": 1e-60},
        {"k": 1},
        equations | {"seed": f"seed*({everyone})/{size}"},
    )
    speeds = [0.01, 1, 1e6]
    got = finals(network.evaluate({"k": speeds}, t_end=20, method="stiff", tolerance=1e-8))
    for k, found in zip(speeds, got, strict=True):
        # The slowest mode is gone long before rounding spoils the exponential.
        want = expm(min(20 * k, 2000) * matrix).sum(axis=1)
        np.testing.assert_allclose(found, [*want, 1e-60 * np.exp(20)], rtol=1e-6)
    np.testing.assert_allclose(got[:2, :size].sum(axis=1), size, rtol=1e-10)


def test_age_groups_with_an_event_and_an_elasticity():
    groups = range(4)
    contacts = np.random.default_rng(3).uniform(0.2, 2, (4, 4))
    states, equations = {}, {}
    for a in groups:
        force = " + ".join(f"{contacts[a, b]}*I{b}" for b in groups)
        new = f"beta*S{a}*({force})/({' + '.join(f'S{b} + I{b}' for b in groups)})"
        states |= {f"S{a}": 1000, f"E{a}": 0, f"I{a}": 1}
        equations |= {f"S{a}": f"-{new}", f"E{a}": f"{new} - 1e5*E{a}"}
        equations[f"I{a}"] = f"1e5*E{a} - 0.2*I{a}"
    events = {"isolate": {"at": 10, "set": {"I0": "I0/10"}}}
    ages = model(states, {"beta": 1.0}, equations, events=events)

    def infected(p):
        def rates(t, y):
            S, E, I = y.reshape(-1, 3).T
            new = p["beta"] * S * (contacts @ I) / (S + I).sum()
            return np.column_stack([-new, new - 1e5 * E, 1e5 * E - 0.2 * I]).ravel()

        options = {"method": "LSODA", "rtol": 1e-11, "atol": 1e-12, "dense_output": False}
        y = tight(rates, 10, list(states.values()), **options).y[:, -1]
        y[2] /= 10
        return tight(rates, 20, y, **options).y[-1, -1]

    outputs = {"end": "final(I3)", "slope": "elasticity(end, beta)"}
    (got,) = finals(ages.evaluate(None, outputs, t_end=30, method="stiff", tolerance=1e-8))
    want = infected({"beta": 1.0}), central_elasticity(infected, {"beta": 1.0}, "beta")
    np.testing.assert_allclose(got, want, rtol=1e-5)


def test_a_share_of_nobody_that_a_condition_leaves_unused():
    names = [f"x{i}" for i in range(12)]
    share = f"where(c > 0, {' + '.join(f'{x}/(x0 + x1)' for x in names)}, 0)"
    equations = {x: f"-{x}*{share}" for x in names} | {"y": f"-y*(1 + {share})"}
    empty = model(dict.fromkeys(names, 0) | {"y": 1}, {"c": 0}, equations)
    got = finals(empty.evaluate(None, {"end": "final(y)"}, t_end=2, method="stiff"))
    np.testing.assert_allclose(got, np.exp(-2), rtol=1e-6)


def oscillators(size, friction):
    """Half of them have next to no diagonal. At any stiffness K, each is 1/(1 + t)."""
    draws = np.random.default_rng(size).normal(size=(size, size))
    matrix = draws - draws.T - np.diag(np.repeat([friction, 2], size // 2))
    assert np.linalg.eigvals(matrix).real.max() < -0.01
    equations = {
        f"y{i}": f"K*({' + '.join(f'({row[j]})*(y{j} - s)' for j in np.flatnonzero(row))}) - s*s"
        for i, row in enumerate(matrix)
    } | {"s": "-s*y0"}
    return model(dict.fromkeys(equations, 1), {"K": 1}, equations)


def test_poor_pivots_cost_few_steps_and_leave_their_neighbours_alone():
    system, stiffness = oscillators(10, 1e-14), 10.0 ** np.array([2, 14, 4, 8, 18, 3, 11])
    options = {"t_end": 100, "method": "stiff", "max_steps": 600}
    got = finals(system.evaluate({"K": stiffness}, **options))
    np.testing.assert_allclose(got, 1 / 101, rtol=1e-6)
    for K, among_others in zip(stiffness, got, strict=True):
        assert (finals(system.evaluate({"K": [K]}, **options)) == among_others).all()


def test_a_small_system_with_poor_pivots_is_right_or_says_so():
    stiffness = 10.0 ** np.arange(2, 30)
    got = oscillators(6, 1e-30).evaluate({"K": stiffness}, t_end=100, method="stiff", max_steps=999)
    solved = got.status == "ok"
    assert solved[stiffness <= 1e6].all()
    np.testing.assert_allclose(finals(got[solved]), 1 / 101, rtol=1e-6)
