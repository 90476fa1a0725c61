"""A recurrence matrix as an undirected network, whose nodes are the states.

Each node's neighbours are a row of bits. The triangles on a link are then the bits that two rows
share, and a step of a breadth-first search is an OR of rows.
"""

from collections.abc import Collection

import numpy as np

from eegrec.kernels.matrix.bit_matrix import Plot, add_transposed
from eegrec.kernels.simd.bit_lists import list_bits, room
from eegrec.kernels.simd.bit_words import ONE, between, popcount
from eegrec.kernels.simd.compiler import Array, kernel


def network_measures(plot: Plot, measures: Collection[str], theiler: int) -> dict[str, float]:
    """At least these. Two states are linked if either recurs with the other."""
    links = plot.bits.copy()
    add_transposed(plot.bits, links, plot.upper)
    links = _without_band(links[: plot.rows], max(theiler, 1))
    degrees, values = np.bitwise_count(links).sum(axis=1).astype(np.int64), {}
    if not degrees.any():
        return dict.fromkeys(measures, np.nan)
    if {"transitivity", "clustering"} & set(measures):
        closed, possible = _closed_paths(links), degrees * (degrees - 1)
        values["transitivity"] = closed.sum() / possible.sum() if possible.any() else np.nan
        values["clustering"] = np.mean(closed / np.maximum(possible, 1))
    if "assortativity" in measures:
        offsets = degrees - (degrees @ degrees) / degrees.sum()
        spread = degrees @ offsets**2
        values["assortativity"] = _along_links(links, offsets) / spread if spread > 1e-9 else np.nan
    if "path_length" in measures:
        values["path_length"] = _mean_path(links, degrees)
    return values


@kernel
def _without_band(links: Array, width: int) -> Array:
    for i in range(len(links)):
        for word in range(max(i - width, 0) // 64, min((i + width) // 64 + 1, links.shape[1])):
            links[i, word] &= ~between(i - width + 1, i + width, word)
    return links


@kernel
def _closed_paths(links: Array) -> Array:
    """By node: the ordered pairs of its neighbours that are linked."""
    closed, others = np.zeros(len(links), np.int64), room(links.shape[1])
    for i in range(len(links)):
        own = links[i]
        for j in others[: list_bits(own[: i // 64 + 1], others)]:
            if j < i:
                shared, other = 0, links[j]
                for word in range(len(own)):
                    shared += popcount(own[word] & other[word])
                closed[i] += shared
                closed[j] += shared
    return closed


@kernel
def _along_links(links: Array, values: Array) -> float:
    """The sum of the products of the values at the two ends, for each link in both directions."""
    total, others = 0.0, room(links.shape[1])
    for i in range(len(links)):
        for j in others[: list_bits(links[i], others)]:
            total += values[i] * values[j]
    return total


@kernel
def _mean_path(links: Array, degrees: Array) -> float:
    """Over the pairs that any path joins."""
    words, steps, pairs = links.shape[1], 0, 0
    seen, front, nodes = np.empty(words, np.uint64), np.empty(words, np.uint64), room(words)
    for source in np.flatnonzero(degrees):
        seen[:], front[:], distance = 0, links[source], 1
        seen[source // 64] = ONE << np.uint64(source % 64)
        count = list_bits(front, nodes)
        while count:
            steps, pairs, distance = steps + distance * count, pairs + count, distance + 1
            for word in range(words):
                seen[word] |= front[word]
            for node in nodes[:count]:
                row = links[node]
                for word in range(words):
                    front[word] |= row[word]
            for word in range(words):
                front[word] &= ~seen[word]
            count = list_bits(front, nodes)
    return steps / pairs
