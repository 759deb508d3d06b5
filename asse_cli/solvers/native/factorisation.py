"""Sparse L·D·Lᵀ factorisation of the KKT matrix, in 4×4 tiles with 2×2 pivots, and in a fixed order.

A pivot [[h, j], [j, −d]] pairs an angle with its P balance, or a voltage with its Q balance. Its determinant
−h·d − j² suffers no cancellation where the problem is convex, whatever the sizes of h and d. So no rows are exchanged,
and every lane runs the same instructions.

It is left-looking: a column takes all its updates at once, while it is in the processor's cache.
"""

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, where
from asse_cli.simd.matrices import LaneMatrix, above, beside, entries
from asse_cli.solvers.native.rows import Workspace


@step
def factorise(work: Workspace) -> Lanes:
    """Overwrite the diagonal tiles with their `Pivots`, and the others with L·D.

    Returns the error in the inertia: negative eigenvalues less equations. It is 0 if the step leads towards a minimum.
    """
    surplus = 0.0
    for node in work.nodes:
        node.target = node.diagonal
        for link in node.links:
            link.node.target = link.tile
        for update in node.updates:
            own = update.links[0].tile
            by_left, by_right = update.pivots.first @ own.left.T, update.pivots.second @ own.right.T
            for link in update.links:
                source, target = link.tile, link.node.target
                target.left -= source.left @ by_left.left + source.right @ by_right.left
                target.right -= source.left @ by_left.right + source.right @ by_right.right

        between, pivots = node.diagonal.left.bottom, node.pivots
        first, first_surplus = _inverse(node.diagonal.left.top)
        coupling = first @ between.T
        second, second_surplus = _inverse(node.diagonal.right.bottom - between @ coupling)
        pivots.first, pivots.coupling, pivots.second = first, coupling, second
        surplus += first_surplus + second_surplus
        for link in node.links:
            link.tile.right -= link.tile.left @ coupling
    return surplus


@step
def _inverse(pivot: LaneMatrix) -> tuple[LaneMatrix, Lanes]:
    """Of a symmetric pivot, from its lower triangle. Also its negative eigenvalues, less one."""
    h, _, j, d = entries(pivot)
    determinant = h * d - j * j
    scale, surplus = 1.0 / determinant, where(determinant < 0.0, 0.0, where(h < 0.0, 1.0, -1.0))
    return beside(above(scale * d, -scale * j), above(-scale * j, scale * h)), surplus


@step
def substitute(work: Workspace) -> None:
    """Solve the KKT system in place: each variable's and equation's `step` holds its right-hand side on entry."""
    for unit in work.units:
        unit.variable.step = unit.variable.step / unit.variable.curvature
        for term in unit.terms:
            term.equation.step += term.coefficient * unit.variable.step

    for node in work.nodes:
        first = above(node.first_variable.step, node.first_equation.step)
        node.steps = above(first, above(node.second_variable.step, node.second_equation.step))

    for node in work.nodes:
        pivots, first = node.pivots, node.steps.top
        second = node.steps.bottom - pivots.coupling.T @ first
        node.steps = above(first, second)
        first, second = pivots.first @ first, pivots.second @ second
        for link in node.links:
            link.node.steps -= link.tile.left @ first + link.tile.right @ second

    for place in work.backwards:
        node, pivots, rest = place.node, place.node.pivots, place.node.steps
        for link in node.links:
            rest -= beside(link.tile.left, link.tile.right).T @ link.node.steps
        second = pivots.second @ rest.bottom
        first = pivots.first @ rest.top - pivots.coupling @ second
        node.steps = above(first, second)
        node.first_variable.step, node.first_equation.step = entries(first)
        node.second_variable.step, node.second_equation.step = entries(second)

    for unit in work.units:
        from_duals = 0.0
        for term in unit.terms:
            from_duals += term.coefficient * term.equation.step
        unit.variable.step += from_duals / unit.variable.curvature
