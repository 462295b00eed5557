import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from formation.errors import FormationError
from formation.graphs import components, formation_edges
from formation.scenario import shapes


def pairs(edges):
    return {tuple(sorted(edge)) for edge in np.asarray(list(edges)).tolist()}


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("path", nx.path_graph),
        ("ring", nx.cycle_graph),
        ("star", nx.star_graph),
        ("complete", nx.complete_graph),
    ],
)
@pytest.mark.parametrize("robots", [[1, 4], [1, 2, 4, 6, 7]])
def test_named_graphs_match_networkx_on_the_members(name, reference, robots):
    edges = formation_edges(name, shapes.circle(8), np.isin(np.arange(8), robots))
    assert sorted(map(tuple, edges.tolist())) == sorted(pairs(reference(robots).edges))


@pytest.mark.parametrize("count", [2, 3, 40, 1500])
def test_nearest_is_sparse_connected_and_holds_the_nearest(count):
    rng = np.random.default_rng(count)
    clusters = 1000 * rng.random((max(1, count // 6), 2))
    slots = clusters[np.arange(count) % len(clusters)] + rng.random((count, 2))
    edges = formation_edges("nearest", slots, np.ones(count, bool))
    graph = nx.Graph(edges.tolist())
    assert len(graph) == count and nx.is_connected(graph) and len(edges) < 3 * count
    assert pairs(enumerate(cdist(slots, slots).argsort(axis=1)[:, 1])) <= pairs(edges)


def test_a_listed_graph_is_mended_when_a_robot_drops_out():
    members = np.array([True, True, False, True, True])
    for graph in (nx.path_graph(5), [[0, 1], [2, 1], [2, 3], [3, 4], [1, 0]]):
        edges = formation_edges(graph, shapes.line(5), members)
        assert edges.tolist() == [[0, 1], [1, 3], [3, 4]]


def test_one_member_has_no_links():
    assert formation_edges("ring", shapes.line(2), np.array([False, True])).shape == (0, 2)


def test_a_large_complete_graph_is_refused():
    with pytest.raises(FormationError, match=r"limit is 300.*nearest"):
        formation_edges("complete", shapes.line(301), np.ones(301, bool))


@pytest.mark.parametrize("seed", range(5))
def test_components_match_networkx(seed):
    graph = nx.gnm_random_graph(200, 130, seed)
    lowest = [min(nx.node_connected_component(graph, node)) for node in range(200)]
    assert components(200, list(graph.edges)).tolist() == lowest
