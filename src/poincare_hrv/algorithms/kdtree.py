"""A k-d tree of points in the plane, small enough to build inside a kernel."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel

_LEAF_SIZE = 16
# Storing a point's number in a distance (see _find_next_four) blurs it by less than this factor.
_KEY_SLACK = 1 + 1e-6


class Tree(NamedTuple):
    """Node 0 is the root, and children come after their parent."""

    #: The points, arranged so that node i holds those from ``start[i]`` up to ``stop[i]``.
    xy: Floats
    #: Where each of them stood in the input.
    origin: Ints
    start: Ints
    stop: Ints
    #: The node's children are ``child[i]`` and ``child[i] + 1``. A leaf has 0.
    child: Ints
    #: The least x, least y, greatest x and greatest y of each node's points.
    box: Floats


@kernel
def build_tree(xy: Floats) -> Tree:
    """Arrange distinct points, in place, by halving the longer side of their box again and again.

    Boxes fit their points tightly, so an outlier costs one level however far away it is.
    """
    n = len(xy)
    # With unsigned indices, Numba need not check each look-up for a negative one.
    origin, start = np.empty(n, np.uint32), np.empty(2 * n, np.uint32)
    stop, child = np.empty(2 * n, np.uint32), np.empty(2 * n, np.uint32)
    box = np.empty((2 * n, 4))
    for p in range(n):
        origin[p] = p
    start[0], stop[0] = 0, n
    node, n_nodes = 0, 1
    while node < n_nodes:
        left = bottom = math.inf
        right = top = -math.inf
        for p in range(start[node], stop[node]):
            left, right = min(left, xy[p, 0]), max(right, xy[p, 0])
            bottom, top = min(bottom, xy[p, 1]), max(top, xy[p, 1])
        box[node, 0], box[node, 1], box[node, 2], box[node, 3] = left, bottom, right, top
        child[node] = 0
        if stop[node] - start[node] > _LEAF_SIZE:
            axis = int(top - bottom > right - left)
            middle = (box[node, axis] + box[node, axis + 2]) / 2
            if middle == box[node, axis]:  # adjacent floats have nothing between them
                middle = box[node, axis + 2]
            cut = start[node]
            for p in range(start[node], stop[node]):
                below = xy[p, axis] < middle
                xy[p, 0], xy[cut, 0] = xy[cut, 0], xy[p, 0]
                xy[p, 1], xy[cut, 1] = xy[cut, 1], xy[p, 1]
                origin[p], origin[cut] = origin[cut], origin[p]
                cut += below
            child[node] = n_nodes
            start[n_nodes], stop[n_nodes] = start[node], cut
            start[n_nodes + 1], stop[n_nodes + 1] = cut, stop[node]
            n_nodes += 2
        node += 1
    return Tree(xy, origin, start[:n_nodes], stop[:n_nodes], child[:n_nodes], box[:n_nodes])


@kernel
def squared_distance(xy: Floats, p: int, q: int) -> float:
    """Return the squared distance between two points."""
    dx, dy = xy[p, 0] - xy[q, 0], xy[p, 1] - xy[q, 1]
    return dx * dx + dy * dy


@kernel
def squared_gap(box: Floats, a: int, b: int) -> float:
    """Return the squared distance between the boxes of two nodes."""
    dx = max(box[a, 0] - box[b, 2], box[b, 0] - box[a, 2], 0.0)
    dy = max(box[a, 1] - box[b, 3], box[b, 1] - box[a, 3], 0.0)
    return dx * dx + dy * dy


@kernel
def squared_gap_to_point(box: Floats, node: int, x: float, y: float) -> float:
    """Return the squared distance between the box of a node and a point."""
    dx = max(box[node, 0] - x, x - box[node, 2], 0.0)
    dy = max(box[node, 1] - y, y - box[node, 3], 0.0)
    return dx * dx + dy * dy


@kernel
def nearest_neighbours(tree: Tree, k: int) -> tuple[Ints, Floats]:
    """Return each point's ``k`` nearest other points and their distances, nearest first."""
    n = len(tree.xy)
    neighbours, distances = np.empty((n, k), np.uint32), np.empty((n, k))
    keys, number_bits = np.zeros((n, 4)), 1
    while number_bits < n:
        number_bits = 2 * number_bits + 1
    for slot in range(k):
        if slot % 4 == 0:
            _find_next_four(tree, keys, number_bits)
        for p in range(n):
            neighbours[p, slot] = _bits(keys[p, slot % 4]) & number_bits
            distances[p, slot] = math.sqrt(squared_distance(tree.xy, p, neighbours[p, slot]))
    return neighbours, distances


@kernel
def _bits(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@kernel
def _find_next_four(tree: Tree, keys: Floats, number_bits: int) -> None:
    """Replace each point's four keys with the four that follow them.

    A key is one float that names a neighbour: its squared distance, with the neighbour's number
    written over the least significant bits (``number_bits``). Sorting keys thus sorts neighbours,
    and four can be kept in order by min and max alone, which is twice as fast as branching.
    """
    xy, _, start, stop, child, box = tree
    found_up_to, stack = np.empty(len(xy)), np.empty(len(child) + 1, np.uint32)
    for p in range(len(xy)):
        found_up_to[p] = keys[p, 3]
        keys[p, 0] = keys[p, 1] = keys[p, 2] = keys[p, 3] = math.inf
    # The points of a leaf have much the same surroundings, so they share one walk of the tree.
    for leaf in range(len(child)):
        if child[leaf]:
            continue
        reach, stack[0], height = math.inf, 0, 1
        while height:
            height -= 1
            node = stack[height]
            if squared_gap(box, leaf, node) > reach * _KEY_SLACK:
                continue
            first = child[node]
            if first:
                second_is_nearer = squared_gap(box, leaf, first + 1) < squared_gap(box, leaf, first)
                stack[height] = first + 1 - second_is_nearer
                stack[height + 1] = first + second_is_nearer
                height += 2
                continue
            reach = 0.0
            for p in range(start[leaf], stop[leaf]):
                if squared_gap_to_point(box, node, xy[p, 0], xy[p, 1]) <= keys[p, 3] * _KEY_SLACK:
                    a, b, c, d = keys[p, 0], keys[p, 1], keys[p, 2], keys[p, 3]
                    for q in range(start[node], stop[node]):
                        bits = _bits(squared_distance(xy, p, q)) & ~number_bits | q
                        key: float = np.int64(bits).view(np.float64)
                        key = key if (key > found_up_to[p]) & (p != q) else math.inf
                        c, d = min(c, max(b, key)), min(d, max(c, key))
                        a, b = min(a, key), min(b, max(a, key))
                    keys[p, 0], keys[p, 1], keys[p, 2], keys[p, 3] = a, b, c, d
                reach = max(reach, keys[p, 3])
