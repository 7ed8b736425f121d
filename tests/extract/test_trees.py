import networkx as nx
import numpy as np
import pytest

from orograph.extract.arrays import trees


def random_forest(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 60))
    name = random.permutation(count)
    parent = np.empty(count, dtype=np.int32)
    parent[name] = name[random.integers(0, np.arange(count) + 1)]
    return parent


def way_to_root(parent, node):
    way = [node]
    while parent[way[-1]] != way[-1]:
        way.append(parent[way[-1]])
    return way


@pytest.mark.parametrize("seed", range(20))
def test_subtrees_agree_with_walking(seed):
    parent = random_forest(seed)
    nodes = range(len(parent))
    ways = [way_to_root(parent, node) for node in nodes]
    weight = np.random.default_rng(seed).random(len(parent))
    marked = weight < 0.3
    first, last = trees.depth_first(parent)
    total = trees.accumulate(parent, weight)

    assert sorted(first) == list(nodes)
    assert trees.roots(parent).tolist() == [way[-1] for way in ways]
    assert trees.nearest_marked(parent, marked).tolist() == [
        next((node for node in way if marked[node]), way[-1]) for way in ways
    ]
    for node in nodes:
        below = [other for other in nodes if node in ways[other]]
        assert sorted(first[below]) == list(range(first[node], last[node] + 1))
        assert total[node] == pytest.approx(weight[below].sum())


@pytest.mark.parametrize("seed", range(20))
def test_ways_to_the_root_agree_with_walking(seed):
    parent = random_forest(seed)
    ways = [way_to_root(parent, node) for node in range(len(parent))]
    weight = np.random.default_rng(seed).random(len(parent))
    assert trees.sum_to_root(parent, weight) == pytest.approx([weight[way].sum() for way in ways])

    ones, others = np.indices((len(parent), len(parent))).reshape(2, -1)
    assert trees.common_ancestors(parent, ones, others).tolist() == [
        next((node for node in ways[one] if node in ways[other]), -1)
        for one, other in zip(ones, others, strict=True)
    ]

    paths, above = trees.chains(parent)
    chains = [chain.tolist() for chain in np.split(paths.points, paths.offsets[1:-1])]
    children = np.bincount([way[1] for way in ways if len(way) > 1], minlength=len(parent))
    assert sorted(paths.points) == list(range(len(parent)))
    for number, chain in enumerate(chains):
        assert [children[node] == 1 for node in chain] == [False] + [True] * (len(chain) - 1)
        following = chain if above[number] == number else chain + chains[above[number]]
        assert following == ways[chain[0]][: len(following)]


def test_a_long_chain_and_an_empty_forest():
    chain = np.maximum(np.arange(200_000) - 1, 0)
    first, last = trees.depth_first(chain)
    assert np.array_equal(first, np.arange(200_000))
    assert (last == 199_999).all()
    assert trees.depth_first(chain[:0])[0].size == 0


@pytest.mark.parametrize("seed", range(10))
def test_spanning_forest_equals_networkx(seed):
    random = np.random.default_rng(seed)
    ends = random.integers(0, 40, (70, 2))
    weight, tie = random.integers(0, 4, 70).astype(float), random.permutation(70)
    graph = nx.MultiGraph()
    for edge, (one, other) in enumerate(ends):
        graph.add_edge(one, other, key=edge, weight=weight[edge] * 100 + tie[edge])
    expected = sorted(key for _, _, key in nx.minimum_spanning_edges(graph, data=False))
    assert np.flatnonzero(trees.spanning_forest(ends, weight, tie, 40)).tolist() == expected
