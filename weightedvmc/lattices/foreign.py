"""The graphs of NetKet and networkx, read without importing either."""

import contextlib
from typing import Any


def graph_arguments(graph: Any) -> dict[str, Any]:
    """The arguments of a `Lattice`: its sites, its bonds, and their weights and colours."""
    if hasattr(graph, "edge_colors"):
        weights, colours = None, list(graph.edge_colors)
    elif hasattr(graph, "is_multigraph"):
        data = [attributes for *_, attributes in graph.edges(data=True)]
        weights = [each.get("weight", 1) for each in data]
        colours = [each.get("color", each.get("colour")) for each in data]
    else:
        raise TypeError(f"a graph must be one of NetKet or networkx, not {graph!r:.60}")
    nodes = list(graph.nodes())
    with contextlib.suppress(TypeError):  # nodes that cannot be sorted keep their order
        nodes = sorted(nodes)
    site = {node: index for index, node in enumerate(nodes)}
    bonds = [(site[first], site[second]) for first, second in graph.edges()]
    return {"n_sites": len(nodes), "bonds": bonds, "weights": weights, "colours": colours}
