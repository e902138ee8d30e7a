"""For each spread, the part of the prior's curvature that is divided by its square."""

from dataclasses import dataclass, replace

import numpy as np

from bayeskappa.inference.curvature import Map, Product, among_members, diagonal_blocks
from bayeskappa.inference.density import Density
from bayeskappa.inference.whitening import through_blocks

_NUDGE = 1e-6  # the priors are in float64


@dataclass(frozen=True)
class SpreadPrior:
    """Most are the members' `blocks`, and a `border` of rows for the `parents` among the globals.

    One that also ties members to each other, as through an anchor, needs its `product` itself.
    """

    blocks: tuple[np.ndarray, ...]
    parents: np.ndarray
    border: np.ndarray
    product: Product | None = None

    def times(self, rows: np.ndarray, n_globals: int, each: Map) -> np.ndarray:
        """Its product with each row."""
        if self.product:
            return np.reshape(list(each(self.product, rows)), rows.shape)
        border, members = self.border.astype(rows.dtype), rows[:, n_globals:]
        found = rows[:, self.parents] @ border
        found[:, self.parents] += members @ border[:, n_globals:].T
        if any(block.any() for block in self.blocks):
            found[:, n_globals:] += through_blocks(self.blocks, members)
        return found


def _are_alike(found: np.ndarray, expected: np.ndarray) -> bool:
    return bool(np.abs(found - expected).max() < 1e-4 * np.abs(expected).max())


def spread_priors(
    density: Density, x: np.ndarray, probe: np.ndarray, each: Map
) -> dict[int, SpreadPrior]:
    """By the place of each spread that has one. `probe` is a random vector."""
    layout, g = density.layout, density.layout.n_globals
    central = density.curvature(x, with_data=False)

    def of(spread: int) -> SpreadPrior | None:
        nudged = density.curvature(x + _NUDGE * (np.arange(len(x)) == spread), with_data=False)

        def product(v: np.ndarray) -> np.ndarray:
            return (central(v) - nudged(v)) / (2 * _NUDGE)

        if not (reply := product(probe)).any():
            return None
        own = diagonal_blocks(
            among_members(product, g), layout.members, map, reply[g:] != 0, np.float32
        )
        border = np.zeros((len(parents := np.flatnonzero(reply[:g])), len(probe)))
        border[np.arange(len(parents)), parents] = 1
        if _are_alike((diagonal := product(np.ones(len(probe)))) * probe, reply):
            border *= diagonal
        else:
            border = np.reshape([*map(product, border)], border.shape)
        sparse = SpreadPrior(tuple(own), parents, border)
        is_whole = _are_alike(sparse.times(probe[None], g, map)[0], reply)
        return sparse if is_whole else replace(sparse, product=product)

    found = enumerate(each(of, range(layout.n_spreads)))
    return {spread: prior for spread, prior in found if prior is not None}
