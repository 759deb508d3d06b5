"""Sparse L·D·Lᵀ factorisation of the KKT matrix, in 2×2 blocks and in a fixed order.

A pivot [[h, j], [j, −d]] pairs an angle with its P balance, or a voltage with its Q balance. Its determinant
−h·d − j² suffers no cancellation where the problem is convex, whatever the sizes of h and d. So no rows are exchanged,
and every lane runs the same instructions.
"""

from asse_cli.compiled import step
from asse_cli.solvers.native.rows import Workspace
from asse_cli.solvers.native.simd.lanes import Lanes, where


@step
def factorise(work: Workspace) -> Lanes:
    """Overwrite the diagonal blocks with D⁻¹ and the others with L.

    Returns the error in the inertia: negative eigenvalues less equations. It is 0 if the step leads towards a minimum.
    """
    surplus = 0.0
    for node in work.nodes:
        pivot = node.diagonal
        determinant = pivot.xx * pivot.yy - pivot.yx * pivot.yx
        surplus += where(determinant < 0.0, 0.0, where(pivot.xx < 0.0, 1.0, -1.0))
        scale = 1.0 / determinant
        xx, yx, yy = scale * pivot.yy, -scale * pivot.yx, scale * pivot.xx
        pivot.xx, pivot.yx, pivot.yy = xx, yx, yy
        for link in node.links:
            a = link.block  # l = a·D⁻¹
            l_xx, l_xy = a.xx * xx + a.xy * yx, a.xx * yx + a.xy * yy
            l_yx, l_yy = a.yx * xx + a.yy * yx, a.yx * yx + a.yy * yy
            for update in link.updates:
                source, target = update.source, update.target  # target −= source·lᵀ
                s_xx, s_xy, s_yx, s_yy = source.xx, source.xy, source.yx, source.yy
                target.xx = target.xx - s_xx * l_xx - s_xy * l_xy
                target.xy = target.xy - s_xx * l_yx - s_xy * l_yy
                target.yx = target.yx - s_yx * l_xx - s_yy * l_xy
                target.yy = target.yy - s_yx * l_yx - s_yy * l_yy
            a.xx, a.xy, a.yx, a.yy = l_xx, l_xy, l_yx, l_yy
    return surplus


@step
def substitute(work: Workspace) -> None:
    """Solve the KKT system in place: each variable's and equation's `step` holds its right-hand side on entry."""
    for unit in work.units:
        unit.variable.step = unit.variable.step / unit.variable.curvature
        for term in unit.terms:
            term.equation.step += term.coefficient * unit.variable.step

    for node in work.nodes:
        x, y, inverse = node.variable.step, node.equation.step, node.diagonal
        for link in node.links:
            link.variable.step = link.variable.step - link.block.xx * x - link.block.xy * y
            link.equation.step = link.equation.step - link.block.yx * x - link.block.yy * y
        node.variable.step = inverse.xx * x + inverse.yx * y
        node.equation.step = inverse.yx * x + inverse.yy * y

    for node in work.nodes_backwards:
        x, y = node.variable.step, node.equation.step
        for link in node.links:
            x -= link.block.xx * link.variable.step + link.block.yx * link.equation.step
            y -= link.block.xy * link.variable.step + link.block.yy * link.equation.step
        node.variable.step, node.equation.step = x, y

    for unit in work.units:
        from_duals = 0.0
        for term in unit.terms:
            from_duals += term.coefficient * term.equation.step
        unit.variable.step += from_duals / unit.variable.curvature
