"""Ensemble DBSCAN of the Poincaré plot (Hörtenhuber 2013, sections 3.2.1 and 3.4).

All work is done on the distinct points, each weighted by how often it occurs.

DBSCAN runs at a rising series of radii, in time and memory that do not depend on the radii.
No neighbourhood is ever listed. A point's few nearest neighbours tell whether it is a core point
and, if it is not, which core point it joins. What remains is to connect the core points that lie
within the radius of each other, which is done with two devices:

- Clusters are a union-find forest: ``parent`` leads from each point to its cluster's root.
- Each node of a k-d tree keeps a ``member``: one of its core points, if they all belong to one
  cluster. Two nodes whose members share a root need no comparison of their points.
"""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel
from ..core.parameters import check_integer, check_number
from ..core.points import TIE
from .kdtree import (
    Tree,
    build_tree,
    nearest_neighbours,
    squared_distance,
    squared_gap,
    squared_gap_to_point,
)

# --- The ensemble ---

NO_POINT = -2
_MS_PER_HOUR = 3.6e6
# Beyond this, squared distances could overflow.
_LARGEST_INTERVAL = 1e100


class EDBSCANMixin:
    """The parameters that the cluster filter and the cluster indices share, and their use."""

    eps_range: tuple[float, float] | None
    spread: float
    n_runs: int
    min_samples: int
    noise_per_hour: float
    max_rr: float

    def _check_parameters(self) -> None:
        _checked_range(self.eps_range)
        check_number("spread", self.spread, 0, 1)
        check_integer("n_runs", self.n_runs, 1)
        check_integer("min_samples", self.min_samples, 1)
        check_number("noise_per_hour", self.noise_per_hour, 0, ends="[)")
        check_number("max_rr", self.max_rr, 0, ends="(]")

    def _cluster_labels(self, X: Floats) -> Ints:
        """Label the point that starts at each interval, in the shape of ``X``.

        Clusters count from 0 in order of appearance; the rest is ``NOISE`` or ``NO_POINT``.
        """
        # Infinity sorts last as NaN does, and NumPy sorts faster without NaN.
        usable = np.where(np.abs(X) <= min(self.max_rr + TIE, _LARGEST_INTERVAL), X, np.inf)
        return _label_windows(
            usable,
            np.argsort(usable, axis=1),
            *_checked_range(self.eps_range),
            float(self.spread),
            int(self.n_runs),
            int(self.min_samples),
            float(self.noise_per_hour),
        )


def _checked_range(eps_range: Any) -> tuple[float, float]:
    """Return the least and the greatest radius, NaN where they come from the data."""
    if eps_range is None:
        return math.nan, math.nan
    try:
        low, high = eps_range
        low = check_number("low", low, 0, ends="()")
        return low, check_number("high", high, low, ends="[)")
    except (TypeError, ValueError):
        raise ValueError(
            "eps_range must be None or a pair (low, high) in ms with 0 < low <= high; "
            f"got {eps_range!r}."
        ) from None


@kernel
def _label_windows(
    X: Floats,
    order: Ints,
    low: float,
    high: float,
    spread: float,
    n_runs: int,
    min_samples: int,
    noise_per_hour: float,
) -> Ints:
    labels = np.empty(X.shape, np.int32)
    for w in range(len(X)):
        xy, weights = _distinct_points(X[w], order[w], labels[w])
        if len(xy) == 0:
            continue
        tree = build_tree(xy)
        neighbours, distances = nearest_neighbours(tree, min(max(4, min_samples - 1), len(xy) - 1))
        radii = _radii(distances, low, high, spread, n_runs)
        runs = dbscan_runs(tree, weights, neighbours, distances, radii, min_samples)
        clusters = _vote(runs, tree.origin)
        hours = 0.0
        for interval in X[w]:
            hours += interval / _MS_PER_HOUR if interval < math.inf else 0.0
        _dissolve_small(clusters, weights, max(min_samples, noise_per_hour * hours - TIE))
        for i in range(X.shape[1]):
            if labels[w, i] != NO_POINT:
                labels[w, i] = clusters[labels[w, i]]
    return labels


@kernel
def _distinct_points(row: Floats, order: Ints, point_at: Ints) -> tuple[Floats, Ints]:
    """Return the distinct points in order of appearance and their counts; fill in ``point_at``."""
    n = len(row)
    # Intervals that differ only by rounding noise are equal. `level` is the position of the lowest.
    level, latest = np.empty(n, np.int32), np.empty(n, np.int32)
    lowest = order[0]
    for rank in range(n):
        i = order[rank]
        if row[i] - row[lowest] > TIE:
            lowest = i
        level[i], latest[i] = lowest, -1

    # `twin` is the first point met at the same place. Points are visited in order of x, so it can
    # only be the latest one seen with the same y.
    twin = np.empty(n, np.int32)
    for i in order:
        point_at[i] = twin[i] = NO_POINT
        if i + 1 < n and max(row[i], row[i + 1]) < math.inf:
            other = latest[level[i + 1]]
            twin[i] = other if other >= 0 and level[other] == level[i] else i
            latest[level[i + 1]] = twin[i]

    xy, weights = np.empty((n, 2)), np.zeros(n, np.int32)
    n_distinct = 0
    for i in range(n):
        if twin[i] != NO_POINT:
            if point_at[twin[i]] == NO_POINT:
                point_at[twin[i]] = n_distinct
                xy[n_distinct, 0], xy[n_distinct, 1] = row[level[i]], row[level[i + 1]]
                n_distinct += 1
            point_at[i] = point_at[twin[i]]
            weights[point_at[i]] += 1
    return xy[:n_distinct], weights[:n_distinct]


@kernel
def _radii(distances: Floats, low: float, high: float, spread: float, n_runs: int) -> Floats:
    """Space the radii evenly over the range.

    If ``low`` is NaN, the range lies around the mean distance to the fourth nearest neighbour.
    """
    if math.isnan(low):
        n, k = distances.shape
        least, greatest, mean = math.inf, 0.0, 0.0
        for p in range(n):
            d4 = distances[p, min(4, k) - 1] if k else 0.0
            least, greatest, mean = min(least, d4), max(greatest, d4), mean + d4 / n
        low, high = mean - spread * (mean - least), mean + spread * (greatest - mean)
    radii = np.empty(n_runs)
    for run in range(n_runs):
        radii[run] = low + max(high - low, 0.0) * run / max(n_runs - 1, 1)
    return radii


@kernel
def _vote(runs: Ints, appearance: Ints) -> Ints:
    """Put each point with the first earlier one that shares its cluster in the most runs.

    If that is under half of the runs, it starts a new cluster. Row p of ``runs`` belongs to the
    point that appears as number ``appearance[p]``; the result is in order of appearance.

    Comparing every pair of points would take too long. But if two points have the same labels
    from some run on, a later point agrees with both equally there, and the earlier one wins. So
    each cluster of each run remembers only the first point, or voter, with each pattern of later
    labels. They form a linked list (``last_voter``, ``voter_before``), seldom longer than one.
    """
    n, n_runs = runs.shape
    in_time, clusters = np.empty(n, np.int32), np.empty(n, np.int32)
    for p in range(n):
        in_time[appearance[p]] = p
    last_voter, voter_before = np.empty((n_runs, n), np.int32), np.empty((n_runs, n), np.int32)
    last_voter[:] = -1
    n_clusters = 0
    for now in range(n):
        p = in_time[now]
        # A point that is in a cluster is in one in all later runs.
        first_run = 0
        while first_run < n_runs and runs[p, first_run] == NOISE:
            first_run += 1
        if 2 * (n_runs - first_run) < n_runs:
            clusters[now] = NOISE
            continue
        most, partner = 0, now
        for run in range(first_run, n_runs):
            voter, represented = last_voter[run, runs[p, run]], False
            while voter >= 0:
                shared = 0
                for later in range(run, n_runs):
                    shared += runs[p, later] == runs[in_time[voter], later]
                if shared > most or (shared == most and voter < partner):
                    most, partner = shared, voter
                represented |= shared == n_runs - run
                voter = voter_before[run, voter]
            if represented:
                break
            voter_before[run, now] = last_voter[run, runs[p, run]]
            last_voter[run, runs[p, run]] = now
        if 2 * most >= n_runs:
            clusters[now] = clusters[partner]
        else:
            clusters[now] = n_clusters
            n_clusters += 1
    return clusters


@kernel
def _dissolve_small(clusters: Ints, weights: Ints, least_size: float) -> None:
    """Turn the clusters under ``least_size`` into noise, and number the others without holes."""
    sizes, numbers = np.zeros(len(clusters), np.int32), np.empty(len(clusters), np.int32)
    for p in range(len(clusters)):
        if clusters[p] != NOISE:
            sizes[clusters[p]] += weights[p]
    n_kept = 0
    for cluster in range(len(sizes)):
        numbers[cluster] = n_kept if sizes[cluster] >= least_size else NOISE
        n_kept += sizes[cluster] >= least_size
    for p in range(len(clusters)):
        if clusters[p] != NOISE:
            clusters[p] = numbers[clusters[p]]


# --- DBSCAN at a series of radii ---

NOISE = -1
# In place of a member: the node has no core point, or has some in different clusters.
_NO_CORE, _SEVERAL_CLUSTERS = -1, -2


@kernel
def dbscan_runs(
    tree: Tree, weights: Ints, neighbours: Ints, distances: Floats, radii: Floats, min_samples: int
) -> Ints:
    """Return the label of each point in each run, in shape (n_points, n_runs).

    A label is ``NOISE`` or the number of the cluster's root. Points are numbered as the tree has
    arranged them; only ``weights``, the count of each, is in their original order. That order also
    decides between core points that are equally near to a border point. ``neighbours`` must list
    at least ``min_samples - 1`` for each point, or all the others.
    """
    n = len(weights)
    core_from = _core_radii(tree.origin, weights, neighbours, distances, min_samples)
    labels = np.empty((n, len(radii)), np.int32)
    # Clusters only grow with the radius, so each run goes on from the links of the last.
    parent, waiting, n_waiting = np.empty(n, np.uint32), np.empty(n, np.uint32), n
    for p in range(n):
        parent[p] = waiting[p] = p
    member, next_change = np.empty(len(tree.child), np.int64), np.zeros(len(tree.child))
    for run in range(len(radii)):
        eps = radii[run] + TIE
        # `waiting` holds the points that are not core yet. Those that become core now are first
        # linked to their listed neighbours, which is cheap and spares most of the tree search.
        newcomers, n_waiting = n_waiting, 0
        for i in range(newcomers):
            p = waiting[n_waiting] = waiting[i]
            if core_from[p] > eps:
                n_waiting += 1
                continue
            root = _root(parent, p)
            for slot in range(neighbours.shape[1]):
                if max(distances[p, slot], core_from[neighbours[p, slot]]) <= eps:
                    root = _unite(parent, root, neighbours[p, slot])
        _link_core_points(tree, core_from, eps, parent, member, next_change)
        for p in range(n):
            labels[p, run] = _root(parent, p)
        # A point that is not core has so few points within eps that `neighbours` lists them all.
        for i in range(n_waiting):
            p, core, limit = waiting[i], NOISE, eps
            for slot in range(neighbours.shape[1]):
                q = neighbours[p, slot]
                if distances[p, slot] > limit:
                    break
                if core_from[q] <= eps and (core < 0 or tree.origin[q] < tree.origin[core]):
                    core, limit = q, min(limit, distances[p, slot] + TIE)
            labels[p, run] = NOISE if core == NOISE else labels[core, run]
    return labels


@kernel
def _core_radii(
    origin: Ints, weights: Ints, neighbours: Ints, distances: Floats, min_samples: int
) -> Floats:
    """Return the least radius at which each point is a core point."""
    radii = np.zeros(len(origin))
    for p in range(len(origin)):
        count = weights[origin[p]]
        for slot in range(neighbours.shape[1]):
            radii[p] = distances[p, slot] if count < min_samples else radii[p]
            count += weights[origin[neighbours[p, slot]]]
        if count < min_samples:
            radii[p] = math.inf
    return radii


@kernel
def _root(parent: Ints, p: int) -> int:
    """Return the root of the cluster of ``p``, and shorten the way there for the next time."""
    root = parent[parent[p]]
    while parent[root] != root:
        parent[root] = parent[parent[root]]
        root = parent[root]
    parent[p] = root
    return root


@kernel
def _unite(parent: Ints, root: int, q: int) -> int:
    """Join the cluster of ``q`` with that of ``root``, and return their common root."""
    other = _root(parent, q)
    parent[max(root, other)] = min(root, other)
    return min(root, other)


@kernel
def _link_core_points(
    tree: Tree, core_from: Floats, eps: float, parent: Ints, member: Ints, next_change: Floats
) -> None:
    """Give all core points within ``eps`` of each other the same root, from the leaves up.

    ``next_change`` is the radius at which a node gains its next core point. A node whose core
    points are all connected is skipped until then.
    """
    xy, _, start, stop, child, box = tree
    pairs = np.empty((len(child) + 1, 2), np.uint32)
    for node in range(len(child) - 1, -1, -1):
        if eps < next_change[node]:
            continue
        first = child[node]
        if not first:
            member[node], next_change[node] = _survey(
                start[node], stop[node], core_from, eps, parent
            )
        # A stack of the pairs of nodes whose points may still have to be linked.
        pairs[0, 0], pairs[0, 1] = (first, first + 1) if first else (node, node)
        height = 1
        while height:
            height -= 1
            a, b = pairs[height, 0], pairs[height, 1]
            if member[a] == _NO_CORE or member[b] == _NO_CORE:
                continue
            both_undivided = member[a] >= 0 and member[b] >= 0
            if both_undivided and _root(parent, member[a]) == _root(parent, member[b]):
                continue
            if squared_gap(box, a, b) > eps * eps:
                continue
            if child[a] or child[b]:
                if stop[a] - start[a] < stop[b] - start[b]:
                    a, b = b, a
                pairs[height, 0], pairs[height, 1] = child[a], b
                pairs[height + 1, 0], pairs[height + 1, 1] = child[a] + 1, b
                height += 2
                continue
            for p in range(start[a], stop[a]):
                if (core_from[p] > eps) | (
                    squared_gap_to_point(box, b, xy[p, 0], xy[p, 1]) > eps**2
                ):
                    continue
                root = _root(parent, p)
                if member[b] >= 0 and root == _root(parent, member[b]):
                    continue
                for q in range(start[b], stop[b]):
                    near = squared_distance(xy, p, q) <= eps * eps
                    if near & (core_from[q] <= eps) & (parent[q] != root):
                        root = _unite(parent, root, q)
        if first:
            member[node] = _joint_member(member[first], member[first + 1], parent)
            next_change[node] = min(next_change[first], next_change[first + 1])
        elif member[node] == _SEVERAL_CLUSTERS:
            member[node] = _survey(start[node], stop[node], core_from, eps, parent)[0]
        if member[node] == _SEVERAL_CLUSTERS:
            next_change[node] = 0.0


@kernel
def _survey(
    start: int, stop: int, core_from: Floats, eps: float, parent: Ints
) -> tuple[int, float]:
    """Return a leaf's member, and the radius at which it gets its next core point."""
    lowest, highest, next_core = len(parent), _NO_CORE, math.inf
    for p in range(start, stop):
        root, is_core = _root(parent, p), core_from[p] <= eps
        lowest = min(lowest, root if is_core else lowest)
        highest = max(highest, root if is_core else highest)
        next_core = min(next_core, math.inf if is_core else core_from[p])
    return _SEVERAL_CLUSTERS if lowest < highest else highest, next_core


@kernel
def _joint_member(a: int, b: int, parent: Ints) -> int:
    """Return the member of a node, given those of its two children."""
    if a == _NO_CORE or b == _NO_CORE:
        return b if a == _NO_CORE else a
    return a if a >= 0 and b >= 0 and _root(parent, a) == _root(parent, b) else _SEVERAL_CLUSTERS
