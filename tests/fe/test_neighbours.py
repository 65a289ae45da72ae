"""The searches for nearby points agree with SciPy's k-d tree."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from femrs.fe.neighbours import find_nearest, find_pairs_within


@pytest.mark.parametrize("box", [(10, 10, 10), (30, 5, 0), (0, 0, 100), (0, 0, 0)])
@pytest.mark.parametrize("largest_radius", [0, 1e-9, 2, 500])
def test_the_pairs_within_a_radius_are_those_of_a_tree(box, largest_radius):
    random = np.random.default_rng(1)
    targets = random.uniform(-1, 1, (200, 3)) * box
    places = np.vstack([targets[:5], random.uniform(-1.2, 1.2, (40, 3)) * box])
    radii = random.uniform(0, largest_radius, len(places))
    nearby = KDTree(targets).query_ball_point(places, radii)
    expected = [[place, target] for place, found in enumerate(nearby) for target in found]
    assert np.column_stack(find_pairs_within(places, radii, targets)).tolist() == expected


@pytest.mark.parametrize("side", [2, 200])
def test_targets_that_tie_for_nearest_share_the_weight(side):
    targets = np.array([[x, y, 0.0] for x in range(side) for y in range(side)])
    nearest, weights = find_nearest(np.array([[0.1, 0.2, 0], [0.5, 0, 0], [0.5, 0.5, 3]]), targets, 1e-6)
    shares = np.zeros((3, len(targets)))
    np.put_along_axis(shares, nearest, weights, axis=1)
    assert shares[:, [0, 1, side, side + 1]].tolist() == [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0.25] * 4]
