import numpy as np

from poincare_hrv.algorithms.stretches import sharing_a_stretch

RR = np.random.default_rng(0).uniform(600, 1000, 144)


def test_a_copy_at_another_rate_is_found():
    coarse = np.diff((np.cumsum(np.append(0, RR)) / 8).round() * 8)
    assert sharing_a_stretch([RR, RR[::-1], coarse]) == [(0, 2)]


def test_every_block_must_match_also_those_that_the_tree_lacks():
    other = RR + np.resize([1, -1], len(RR))  # so that no interval is equal
    assert sharing_a_stretch([RR, other]) == [(0, 1)]
    other[6] += 50
    assert sharing_a_stretch([RR, other]) == []
