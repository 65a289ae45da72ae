"""The search for connected groups agrees with NetworkX."""

import networkx as nx
import numpy as np

from femrs.inputs.building.connected_groups import find_connected_groups


def test_the_groups_and_their_order_are_those_of_networkx():
    random = np.random.default_rng(0)
    for count in range(60):
        pairs = [(a, b) for a, b in random.integers(40, size=(count, 2)).tolist()]
        assert find_connected_groups(pairs) == list(nx.connected_components(nx.Graph(pairs)))
