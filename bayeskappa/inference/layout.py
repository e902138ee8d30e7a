"""What is where in the sampler's flat vector."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from bayeskappa.physics.source import Array


@dataclass(frozen=True)
class Layout:
    """The flat vector: the spreads, then groups of equal blocks.

    The groups are the other global parameters as one block, a block for each event, and a block
    for each station. `slots` gives each free variable's places in the vector, in its own shape.
    """

    n_spreads: int
    groups: tuple[tuple[int, int], ...]  # blocks, and the width of each
    slots: tuple[tuple[int, int, int, tuple[int, ...]], ...]  # group, first column, width, shape

    @property
    def n_latent(self) -> int:
        """The length of the vector without the spreads."""
        return sum(count * width for count, width in self.groups)

    @property
    def n_globals(self) -> int:
        """The number of global parameters that are no spreads."""
        return self.groups[0][1]

    @property
    def members(self) -> "Layout":
        """That of the events and stations alone."""
        return Layout(0, self.groups[1:], ())

    def split(self, latent: Array, xp: Any = np) -> list[Array]:
        """Each group as block x column, after any leading axes."""
        ends = list(accumulate(count * width for count, width in self.groups))
        parts = zip(xp.split(latent, ends[:-1], axis=-1), self.groups, strict=True)
        return [part.reshape(latent.shape[:-1] + group) for part, group in parts]

    def unravel(self, x: np.ndarray) -> list[np.ndarray]:
        """The values of the free variables."""
        leading, members = np.split(x, [self.n_spreads + self.n_globals])
        return self.unravel_parts(leading, members)

    def unravel_parts(self, leading: Array, members: Array, xp: Any = np) -> list[Array]:
        """The same, from the spreads with the globals, and from the members.

        The gradient of a slice is quick to compile, and that of a split is quick to run.
        """
        columns = []
        for group, table in enumerate(self.members.split(members, xp), 2):
            starts = [first for own, first, *_ in self.slots if own == group]
            columns.append(iter(xp.split(table, starts[1:], axis=1)))
        found = []
        for group, first, width, shape in self.slots:
            start = group * self.n_spreads + first
            part = next(columns[group - 2]) if group > 1 else leading[start : start + width]
            found.append(part.reshape(shape))
        return found

    def ravel(self, values: list[np.ndarray]) -> np.ndarray:
        """The inverse of `unravel`."""
        x = np.empty(self.n_spreads + self.n_latent)
        for places, value in zip(self.unravel(np.arange(len(x))), values, strict=True):
            x[places] = value
        return x
