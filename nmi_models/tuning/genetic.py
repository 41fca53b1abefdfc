"""The genetic algorithm of Tao 2016, §6.2.

Tao 2016 gives the settings of the Sheffield GA Toolbox but no operators, so these are that
toolbox's usual ones. Departures: its "crossover probability" GGAP is taken as the generation gap,
and one first member has the starting values.
"""

import numpy as np

from nmi_common.arrays import Array, Indices, Mask
from nmi_models.tuning.search import Search

_BITS = 20
_GENERATION_GAP = 0.8  # the share of members that each generation replaces
_CROSSOVER = 0.7
_MUTATIONS = 0.7  # flipped bits per child
_PLACES = 2 ** np.arange(_BITS)[::-1]


def evolve(search: Search, members: int = 50, generations: int = 100) -> Array:
    """Return the best member. Children replace the worst, so the best is never lost."""
    random = search.random
    genes = encode(search.population(members))
    costs = search.costs(decode(genes))
    for generation in range(generations):
        search.report(generation / generations)
        order = np.argsort(costs, kind="stable")
        parents = order[select(members, round(_GENERATION_GAP * members), random)]
        children = cross(genes[parents], random)
        children ^= random.random(children.shape) < _MUTATIONS / children.shape[1]
        worst = order[-len(children) :]
        genes[worst], costs[worst] = children, search.costs(decode(children))
    return np.asarray(decode(genes)[np.argmin(costs)])


def encode(units: Array) -> Mask:
    """Return each row as a string of bits. In Gray code, neighbouring values differ by one."""
    whole = np.rint(units * _PLACES.sum()).astype(np.int64)
    return np.asarray((whole ^ (whole >> 1))[..., None] & _PLACES > 0).reshape(len(units), -1)


def decode(genes: Mask) -> Array:
    """Return the rows that `encode` was given, to 20 bits."""
    binary = np.logical_xor.accumulate(genes.reshape(len(genes), -1, _BITS), axis=2)
    return np.asarray(binary @ _PLACES / _PLACES.sum())


def select(members: int, count: int, random: np.random.Generator) -> Indices:
    """Return shuffled ranks by stochastic universal sampling, with linear fitness from 2 to 0."""
    wheel = np.cumsum(np.linspace(2.0, 0.0, members))
    pointers = (random.random() + np.arange(count)) * wheel[-1] / count
    return random.permutation(np.searchsorted(wheel, pointers))


def cross(parents: Mask, random: np.random.Generator) -> Mask:
    """Return children: most neighbouring pairs swap their bits after one random point."""
    pairs, length = len(parents) // 2, parents.shape[1]
    cuts = np.where(random.random(pairs) < _CROSSOVER, random.integers(1, length, pairs), length)
    swapped = np.arange(length) >= cuts[:, None]
    first, second = slice(0, 2 * pairs, 2), slice(1, 2 * pairs, 2)
    children = parents.copy()
    children[first] = np.where(swapped, parents[second], parents[first])
    children[second] = np.where(swapped, parents[first], parents[second])
    return children
