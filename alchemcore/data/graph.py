"""The connected parts of a graph."""

import numpy as np

from alchemcore.data.arrays import Bools


def connected_groups(links: Bools) -> list[list[int]]:
    """The connected components of the graph with this boolean adjacency matrix."""
    unplaced = np.ones(len(links), bool)
    groups = []
    while unplaced.any():
        # Start at the first node that is in no group, and spread until nothing new is reached.
        group = front = np.arange(len(links)) == unplaced.argmax()
        while front.any():
            front = links[front].any(axis=0) & ~group
            group = group | front
        groups.append([int(node) for node in np.flatnonzero(group)])
        unplaced &= ~group
    return groups
