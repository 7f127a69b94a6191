"""Integrals as fixed weights on fixed nodes, so that a sampler step is one matrix product."""

import numpy as np
from numpy.polynomial import legendre, polynomial

from ..arrays import Array

_NODES_PER_PANEL = 8


def cumulative_rule(edges: Array, limits: Array) -> tuple[Array, Array]:
    """Nodes x and weights w with (w @ f(x))[i] = ∫ f from edges[0] to limits[i].

    Each panel holds Gauss–Legendre nodes. Inside a panel the polynomial through its nodes is
    integrated, so any number of limits share one set of nodes.
    """
    unit_nodes, _ = legendre.leggauss(_NODES_PER_PANEL)
    through_nodes = np.linalg.inv(legendre.legvander(unit_nodes, _NODES_PER_PANEL - 1))
    antiderivatives = legendre.legint(through_nodes, lbnd=-1)
    half = np.diff(edges) / 2
    middle = edges[:-1] + half
    reach = np.clip((limits[:, None] - middle) / half, -1, 1)
    weights = legendre.legvander(reach, _NODES_PER_PANEL) @ antiderivatives * half[:, None]
    weights[reach == -1] = 0
    nodes = (middle[:, None] + half[:, None] * unit_nodes).ravel()
    return nodes, weights.reshape(limits.size, nodes.size)


def moving_limit_rule(count: int) -> tuple[Array, Array]:
    """Nodes t in (−1, 1) and a matrix that turns f(t) into the polynomial ∫ f from −1 to t.

    The coefficients come highest power first.
    """
    nodes, _ = legendre.leggauss(count)
    through_nodes = np.linalg.inv(polynomial.polyvander(nodes, count - 1))
    return nodes, polynomial.polyint(through_nodes, lbnd=-1)[::-1]
