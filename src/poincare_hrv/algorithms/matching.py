"""Counting, for each template of successive intervals, the templates that resemble it."""

import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints, Mask
from ..core.compiled import in_plain_python, kernel

# Up to this many intervals, comparing all pairs 64 at a time beats the n·log²(n) sweep.
_LONGEST_FOR_BITS = 20_000


class Ranks(NamedTuple):
    """Each interval's rank among its window's distinct values, and the ranks that match it."""

    own: Ints
    low: Ints
    high: Ints
    """One past the highest that matches."""


def rank_intervals(X: Floats, by_value: Ints, tolerances: Floats) -> Ranks:
    """Rank the intervals of each window. Two match when at most its tolerance apart."""
    return Ranks(*_rank(X, by_value, tolerances))


def count_matches(ranks: Ranks, starts: Mask, length: int) -> Ints:
    """Count how many of the templates at ``starts`` match each one, itself included.

    The result has the shape of ``starts``, and is 0 where no template starts.
    """
    if starts.shape[1] <= _LONGEST_FOR_BITS or length > 3:
        return _count_with_bits(*ranks, starts, starts, length)[0]
    counts = np.zeros(starts.shape, np.uint32)
    for w, row in enumerate(starts):
        at = np.flatnonzero(row)
        if at.size:
            templates = at + np.arange(length)[:, np.newaxis]
            counts[w, at] = _count_in_boxes(*(each[w][templates].astype(int) for each in ranks))
    return counts


def count_lasting_matches(
    ranks: Ranks, starts: Mask, longer_starts: Mask, length: int
) -> tuple[Ints, Ints, Ints]:
    """Count matches of ``length`` intervals and of one more, as in :func:`count_matches`.

    The third result is each window's number of shorter matches among the ``longer_starts``, which
    is the denominator of sample entropy.
    """
    if starts.shape[1] <= _LONGEST_FOR_BITS or length >= 3:
        return _count_with_bits(*ranks, starts, longer_starts, length)
    return (
        count_matches(ranks, starts, length),
        count_matches(ranks, longer_starts, length + 1),
        count_matches(ranks, longer_starts, length).sum(axis=1, dtype=np.int64),
    )


@kernel
def _rank(X: Floats, by_value: Ints, tolerances: Floats) -> Ints:
    ranks = np.zeros((3, *X.shape), np.uint32)
    levels, bounds = np.empty(X.shape[1]), np.zeros((X.shape[1], 2), np.uint32)
    for w in range(len(X)):
        row, own, tolerance = X[w], ranks[0, w], tolerances[w]
        n_levels, previous = 0, -np.inf
        for i in by_value[w]:
            value = row[np.uintp(i)]
            if not math.isnan(value):
                n_levels += value > previous
                levels[np.uintp(n_levels - 1)] = previous = value
                own[np.uintp(i)] = n_levels - 1
        low = high = 0
        for level in range(n_levels):
            while low < n_levels and levels[level] - levels[np.uintp(low)] > tolerance:
                low += 1
            while high < n_levels and levels[np.uintp(high)] - levels[level] <= tolerance:
                high += 1
            bounds[level, 0], bounds[level, 1] = low, high
        for i in range(len(row)):
            ranks[1, w, i], ranks[2, w, i] = bounds[own[i], 0], bounds[own[i], 1]
    return ranks


@in_plain_python(np.uint64.bit_count)
@kernel
def _ones(word: np.uint64) -> np.uint64:
    """Count the set bits. The compiler knows this idiom and makes one instruction of it."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


@kernel
def _count_with_bits(
    own: Ints, low: Ints, high: Ints, starts: Mask, longer_starts: Mask, length: int
) -> tuple[Ints, Ints, Ints]:
    """Compare every template with up to 64 others at once, each being one bit of a word.

    ``similar[i]`` marks the intervals of the block that match interval i. A template matches where
    each of its intervals does, one place further each time, which is a shift and an AND.
    """
    counts, longer_counts = np.zeros(starts.shape, np.uint32), np.zeros(starts.shape, np.uint32)
    n, could_last = starts.shape[1], np.zeros(len(starts), np.int64)
    below, alike = np.empty(n + 1, np.uint64), np.empty(n, np.uint64)
    similar, nothing = np.zeros(n + length, np.uint64), np.uint64(0)
    for w in range(len(starts)):
        n_levels = 0
        for i in range(n):
            n_levels = max(n_levels, own[w, i] + 1)
        # Blocks overlap, so that each of the longer templates lies whole in one.
        for first in range(0, n, 64 - length):
            candidates = longer_candidates = np.uint64(0)
            below[: n_levels + 1] = 0
            for i in range(first, min(first + 64, n)):
                at, bit = np.uintp(i), np.uint64(i - first)
                below[own[w, at] + np.uint32(1)] |= np.uint64(1) << bit
                candidates |= np.uint64(starts[w, at]) << bit
                longer_candidates |= np.uint64(longer_starts[w, at]) << bit
            candidates &= ~np.uint64(0) >> np.uint64(length)
            seen = np.uint64(0)
            for level in range(n_levels + 1):
                seen |= below[level]
                below[level] = seen
            for i in range(n):
                similar[i] = below[high[w, i]] ^ below[low[w, i]]
            for i in range(n):
                alike[i] = similar[i] & candidates if starts[w, i] else nothing
            for offset in range(1, length):
                later, shift = similar[offset:], np.uint64(offset)
                for i in range(n):
                    alike[i] &= later[i] >> shift
            later, shift, total = similar[length:], np.uint64(length), nothing
            for i in range(n):
                going_on = alike[i] & longer_candidates if longer_starts[w, i] else nothing
                counts[w, i] += _ones(alike[i])
                longer_counts[w, i] += _ones(going_on & later[i] >> shift)
                total += _ones(going_on)
            could_last[w] += np.int64(total)
    return counts, longer_counts, could_last


def _count_in_boxes(own: Ints, low: Ints, high: Ints) -> Ints:
    """Count the points in each box, in up to three dimensions; all have shape (n_dims, n)."""
    if len(own) == 1:
        ascending = np.sort(own[0])
        return np.searchsorted(ascending, high[0]) - np.searchsorted(ascending, low[0])
    if len(own) == 2:
        return _count_in_rectangles(own, low, high)
    # On the third axis, the ranks below a bound split into one block per set bit of the bound:
    # below 6 lie 0-3 and 4-5. Shifting each block of one size to its own stretch of the first
    # axis keeps the blocks apart, and leaves a count in two dimensions.
    counts, width = np.zeros(own.shape[1], np.int64), np.array([[high.max() + 1], [0]])
    for bit in range(int(high[2].max()).bit_length()):
        spread_out = own[:2] + width * (own[2] >> bit)
        for bound, sign in ((high[2], 1), (low[2], -1)):
            asking = np.flatnonzero(bound >> bit & 1)
            shift = width * ((bound[asking] >> bit) - 1)
            boxes = low[:2, asking] + shift, high[:2, asking] + shift
            counts[asking] += sign * _count_in_rectangles(spread_out, *boxes)
    return counts


def _count_in_rectangles(own: Ints, low: Ints, high: Ints) -> Ints:
    # A box further right has both its edges further right, so one order serves for both.
    by_x, boxes = np.argsort(own[0]), np.argsort(low[0] + high[0])
    counts = np.empty(len(boxes), np.int64)
    n_levels = int(max(own[1].max() + 1, high[1].max(initial=0)))
    counts[boxes] = _sweep(own.take(by_x, 1), low.take(boxes, 1), high.take(boxes, 1), n_levels)
    return counts


@kernel
def _sweep(own: Ints, low: Ints, high: Ints, size: int) -> Ints:
    """Slide along x, with the y of the points in reach in a Fenwick tree."""
    x, y, left, bottom, right, top = own[0], own[1], low[0], low[1], high[0], high[1]
    tree, counts = np.zeros(size + 1, np.int32), np.empty(len(left), np.int64)
    entered = gone = 0
    for box in range(len(left)):
        while entered < len(x) and x[entered] < right[box]:
            _add(tree, y[entered] + 1, 1)
            entered += 1
        while gone < entered and x[gone] < left[box]:
            _add(tree, y[gone] + 1, -1)
            gone += 1
        counts[box] = _total(tree, top[box]) - _total(tree, bottom[box])
    return counts


@kernel
def _add(tree: Ints, node: int, change: int) -> None:
    while node < len(tree):
        tree[node] += change
        node += node & -node


@kernel
def _total(tree: Ints, node: int) -> int:
    total = 0
    while node:
        total += tree[node]
        node &= node - 1
    return total
