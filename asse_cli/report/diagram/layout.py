"""Where each bus is drawn: at its coordinates, and else where its branches put it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from asse_cli.arrays import Bools, Ints
from asse_cli.grid.data import numbers
from asse_cli.grid.network import Network
from asse_cli.report.diagram.stress import GOLDEN_ANGLE, Points, lay_out

GAP = 1.5  # between islands, in lengths of a typical branch
WIDTH_TO_HEIGHT = 1.5
TOUCHING, SUBSTATION = 0.05, 0.25  # joined buses nearer than the first are drawn about the second apart, likewise


@dataclass(frozen=True)
class Placement:
    points: Points  # (buses,): x + iy, with y upwards
    is_located: Bools  # it stands at its own coordinates
    is_geographic: bool  # those are latitude and longitude


def place_buses(network: Network) -> Placement:
    adjacency, (points, is_geographic) = _adjacency(network), _coordinates(network)
    is_located = np.isfinite(points)
    unit = _typical_length(adjacency, points)
    points += SUBSTATION * unit * _fanned(_substations(adjacency, points, TOUCHING * unit))
    island = connected_components(adjacency, directed=False)[1]
    adrift: list[Ints] = []
    for buses in np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1]):
        if not is_located[buses].any():
            adrift.append(buses)
        elif not is_located[buses].all():
            points[buses] = _completed(adjacency[buses][:, buses], points[buses], unit)
    if adrift:
        adrift.sort(key=len, reverse=True)
        placed = points[np.isfinite(points)]
        corner = complex(placed.real.min(), placed.imag.min() - GAP * unit) if len(placed) else 0
        shapes = [lay_out(adjacency[buses][:, buses]) if len(buses) > 1 else np.zeros(1, complex) for buses in adrift]
        width = np.ptp(placed.real) / unit if len(placed) else 0
        points[np.concatenate(adrift)] = corner + unit * _shelved(shapes, width)
    return Placement(points, is_located, is_geographic)


def _adjacency(network: Network) -> csr_array:
    """An open branch counts only where nothing else joins its ends, so a feeder's ties do not bend it into loops."""
    start, end, closed = (
        np.concatenate([getattr(part, column) for part in (network.branches, network.dc_lines)])
        for column in ("from_bus", "to_bus", "in_service")
    )

    def joining(chosen: Bools) -> csr_array:
        chosen = chosen & (start != end)
        links = coo_array((np.ones(chosen.sum()), (start[chosen], end[chosen])), (len(network.buses),) * 2)
        return csr_array((links + links.T) > 0, dtype=np.float64)

    island = connected_components(joining(closed), directed=False)[1]
    return joining(closed | (island[start] != island[end]))


def _coordinates(network: Network) -> tuple[Points, bool]:
    """Of the kind that more buses have, and whether that is degrees. NaN for a bus that has none."""
    given = np.array([numbers(network, "bus", name) for name in ("lat", "lon", "x", "y")])
    lat, lon, x, y = np.where(np.isfinite(given), given, np.nan)
    on_globe = np.isfinite(lat + lon) & ((lat != 0) | (lon != 0))  # files write 0, 0 for a place that is unknown
    projected = np.full(len(lat), np.nan, complex)
    if on_globe.any():
        lat, lon = lat[on_globe], lon[on_globe]
        middle = np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)
        projected[on_globe] = ((lon - middle + 180) % 360 - 180) * np.cos(np.radians(lat.mean())) + 1j * lat
    usable = [(each, each is projected) for each in (projected, x + 1j * y) if len(set(each[np.isfinite(each)])) > 1]
    return max(usable, key=lambda each: np.isfinite(each[0]).sum(), default=(projected * np.nan, False))


def _typical_length(adjacency: csr_array, points: Points) -> float:
    """Of a branch between located buses; failing that, of the spacing that all buses would have among those."""
    start, end = adjacency.nonzero()
    lengths, located = abs(points[start] - points[end]), points[np.isfinite(points)]
    if (lengths > 0).any():
        return float(np.median(lengths[lengths > 0]))
    return float(4 * located.std() / np.sqrt(len(points))) if len(located) else 1.0


def _substations(adjacency: csr_array, points: Points, within: float) -> Ints:
    """A label that buses share if they have the same coordinates, or a very short branch between them."""
    site = np.unique(points, return_inverse=True, equal_nan=False)[1]
    start, end = adjacency.nonzero()
    is_short = abs(points[start] - points[end]) < within
    links = coo_array((np.ones(is_short.sum()), (site[start[is_short]], site[end[is_short]])), adjacency.shape)
    return connected_components(links, directed=False)[1][site]


def _fanned(labels: Ints) -> Points:
    """Offsets about 1 apart for those with the same label. The first of them stays."""
    order = np.argsort(labels, kind="stable")
    turn = np.empty(len(labels))
    turn[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return np.sqrt(turn) * np.exp(1j * GOLDEN_ANGLE * turn)


def _completed(adjacency: csr_array, given: Points, unit: float) -> Points:
    """An island's automatic layout, turned and scaled onto its located buses, and then stretched to meet each."""
    known, free, shape = np.isfinite(given), ~np.isfinite(given), lay_out(adjacency)
    shape, target = shape - shape[known].mean(), given[known] - given[known].mean()
    shape = max(shape, shape.conj(), key=lambda each: abs(np.vdot(each[known], target)))
    scale = target.std() / shape[known].std() if known.sum() > 1 else unit
    points = shape * scale * np.exp(1j * np.angle(np.vdot(shape[known], target))) + given[known].mean()
    laplacian = csr_array(diags_array(adjacency.sum(axis=1)) - adjacency, dtype=complex)[free]
    points[free] += spsolve(laplacian[:, free], -laplacian[:, known] @ (given - points)[known])
    return np.where(known, given, points)


def _shelved(shapes: list[Points], least_width: float) -> Points:
    """Side by side in rows, downwards from the origin."""
    sizes = np.array([(np.ptp(each.real), np.ptp(each.imag)) for each in shapes]) + GAP
    width = max(least_width, sizes[:, 0].max(), np.sqrt(WIDTH_TO_HEIGHT * sizes.prod(axis=1).sum()))
    placed, left, top, bottom = [], 0.0, 0.0, 0.0
    for shape, (across, down) in zip(shapes, sizes, strict=True):
        if left + across > width:
            left, top = 0.0, bottom
        placed.append(shape + complex(left - shape.real.min(), top - shape.imag.max()))
        left, bottom = left + across, min(bottom, top - down)
    return np.concatenate(placed)
