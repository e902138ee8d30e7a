"""The parts of a whitening, from the curvature at one point."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayeskappa.inference.curvature import (
    Map,
    Product,
    among_members,
    common_axes,
    diagonal_blocks,
    extreme_eigenpairs,
    inverse_root,
    solve,
)
from bayeskappa.inference.density import Density
from bayeskappa.inference.layout import Layout
from bayeskappa.inference.spread_priors import SpreadPrior, spread_priors
from bayeskappa.inference.whitening import (
    Members,
    Whitening,
    blank_whitening,
    in_single_precision,
    stretched,
    through_blocks,
)

NUDGE = 0.05  # of a spread, for finite differences; spreads are sampled as logarithms
_MOST_REGRESSIONS = 12
_BATCH, _ROWS = 48, 20  # blocks, and vectors, for a thread at a time
_SLACK = 0.03  # the share of a global's precision that a poor regression may add


def _among_themselves(members: Members, u: np.ndarray) -> np.ndarray:
    """The product with the covariance of the members' coordinates, given the globals."""
    return stretched(members, stretched(members, u))


def covariance(whitening: Whitening) -> Product:
    """The product with the covariance of all but the spreads, at the centre."""
    root, m = whitening.of_globals.root, whitening.of_members

    def product(gradient: np.ndarray) -> np.ndarray:
        on_u = through_blocks(m.blocks, gradient[len(root) :].astype(m.share.dtype), True)
        v = (gradient[: len(root)] @ root + m.regression @ on_u).astype(m.share.dtype)
        u = v @ m.regression + _among_themselves(m, on_u)
        return np.concatenate([root @ v, through_blocks(m.blocks, u)])

    return product


class _Curvature(NamedTuple):
    """A product, with the members in the coordinates of some blocks."""

    product: Product
    n_globals: int
    blocks: tuple[np.ndarray, ...]

    def of_members(self, u: np.ndarray, each: Map = map) -> np.ndarray:
        rows = np.pad(np.atleast_2d(u), ((0, 0), (self.n_globals, 0)))
        return self.of_rows(rows, each)[:, self.n_globals :].reshape(u.shape)

    def of_rows(self, rows: np.ndarray, each: Map) -> np.ndarray:
        g, found = self.n_globals, rows.astype(np.float32)

        def fill(part: np.ndarray) -> None:
            part[:, g:] = through_blocks(self.blocks, part[:, g:])
            for row in part:
                row[:] = self.product(row)
            part[:, g:] = through_blocks(self.blocks, part[:, g:], True)

        parts = np.array_split(found, min(len(found), 2 + len(found) // _ROWS))
        list((each if len(parts) > 1 else map)(fill, parts))
        return found


def _turn(roots: np.ndarray, priors: list[np.ndarray], start: int) -> None:
    """Turn a batch of the roots, in place, to the common axes of their priors."""
    root = roots[some := slice(start, start + _BATCH)]
    roots[some] = root @ common_axes([root.mT @ prior[some] @ root for prior in priors])


def _member_blocks(
    density: Density, x: np.ndarray, priors: dict[int, SpreadPrior], each: Map
) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
    """Blocks whose coordinates each have a prior of their own, and the shares of precision in
    those priors: by spread, and in all."""
    layout, g = density.layout.members, density.layout.n_globals
    wholes, of_priors = (
        diagonal_blocks(among_members(density.curvature(x, with_data), g), layout, each)
        for with_data in (True, False)
    )
    blocks = [inverse_root(block) for block in wholes]
    shares, total = np.zeros((density.layout.n_spreads, layout.n_latent)), np.zeros(layout.n_latent)
    for group, whole in enumerate(of_priors):
        own = {k: prior.blocks[group] for k, prior in priors.items() if prior.blocks[group].any()}
        if own:
            list(each(partial(_turn, blocks[group], [*own.values()]), range(0, len(whole), _BATCH)))
        for row, part in [(total, whole), *((shares[spread], own[spread]) for spread in own)]:
            layout.split(row)[group][:] = (blocks[group] * (part @ blocks[group])).sum(axis=1)
    share = np.clip(np.minimum(total, np.abs(shares).sum(axis=0)), 1e-9, 1)
    return tuple(block.astype(np.float32) for block in blocks), shares, share


def _regressed(rows: np.ndarray, curvature: _Curvature, members: Members, each: Map) -> np.ndarray:
    """Rows that each move the globals, bettered until the members in them follow at the least
    cost, and mixed so that they are white."""
    g, pulls = curvature.n_globals, curvature.of_rows(rows, each)
    widening = (members.stretch + 2) * members.stretch
    for count in range(_MOST_REGRESSIONS + 1):
        gram = (rows @ pulls.T).astype(float)
        white = inverse_root((gram + gram.T) / 2).T.astype(np.float32)
        rows, pulls = white @ rows, white @ pulls
        steps = (pulls[:, g:] @ members.directions.T * widening) @ members.directions + pulls[:, g:]
        slack, turn = np.linalg.eigh(steps @ pulls[:, g:].T)
        if count == _MOST_REGRESSIONS or not (slack > _SLACK).any():
            break
        steps = np.pad(turn[:, slack > _SLACK / 3].T @ steps, ((0, 0), (g, 0)))
        replies = curvature.of_rows(steps, each)
        lengths = np.linalg.solve(replies @ steps.T, steps @ pulls.T).T
        rows -= lengths @ steps
        pulls -= lengths @ replies
    return rows


def _first_rows(
    before: Whitening | None, blocks: tuple[np.ndarray, ...], layout: Layout
) -> np.ndarray:
    if before is None:
        return np.eye(layout.n_globals, layout.n_latent, dtype=np.float32)
    moves = through_blocks(before.of_members.blocks, before.of_members.regression)
    inverses = tuple(map(np.linalg.inv, blocks))
    return np.hstack([before.of_globals.root.T, through_blocks(inverses, moves)], dtype=np.float32)


def _pulls(
    density: Density, x: np.ndarray, blocks: tuple[np.ndarray, ...], each: Map
) -> np.ndarray:
    """By spread, the slope of the gradient in all other parameters."""
    n, g = density.layout.n_spreads, density.layout.n_globals

    def of(nudge: np.ndarray) -> np.ndarray:
        up, down = (density.value_and_gradient(x + sign * nudge)[1] for sign in (1, -1))
        return (up - down)[n:] / np.sinh(2 * NUDGE)  # exact for the sd of a normal prior

    pulls = np.reshape(list(each(of, NUDGE * np.eye(n, len(x)))), (n, density.layout.n_latent))
    pulls = pulls.astype(np.float32)
    return np.hstack([pulls[:, :g], through_blocks(blocks, pulls[:, g:], True)])


def _saturation(of_globals: np.ndarray, shares: np.ndarray, members: Members) -> np.ndarray:
    """For each spread and global: the mean share of the members' priors through which it acts."""
    squares = np.square(members.regression + members.parents.T @ members.following).T
    sizes, share = np.abs(shares, dtype=np.float32), np.float32(members.share)
    mean = (sizes * share) @ squares / (np.maximum(np.abs(of_globals), sizes @ squares) + 1e-9)
    mean[~of_globals.any(axis=1)] = 0.5  # for the residual's scales: nearly a straight line
    return np.clip(mean, np.maximum(-of_globals, 0), 1 - np.maximum(of_globals, 0))


def whitening_at(
    density: Density, x: np.ndarray, before: Whitening | None, rng: np.random.Generator, each: Map
) -> Whitening:
    """All but the shears and the spreads' own part. `each` is a `map`, which may use threads."""
    layout, n, g = density.layout, density.layout.n_spreads, density.layout.n_globals
    priors = spread_priors(density, x, rng.normal(size=layout.n_latent), each)
    blocks, shares, share = _member_blocks(density, x, priors, each)
    curvature, blank = _Curvature(density.curvature(x), g, blocks), blank_whitening(layout)
    rank = len(blank.of_members.stretch)
    values, directions = extreme_eigenpairs(
        partial(curvature.of_members, each=each), len(share), rank, rng
    )
    members = blank.of_members._replace(
        blocks=blocks, share=share, directions=directions, stretch=np.float32(values**-0.5 - 1)
    )
    rows = _regressed(_first_rows(before, blocks, layout), curvature, members, each)

    # A prior pulls by its share times the departure from its mean.
    weights, pulls = shares / ((shares**2).sum(axis=0) + 1e-8), _pulls(density, x, blocks, each)
    departure = (weights * pulls[:, g:]).sum(axis=0) / 2
    moves = np.hstack([rows[:, :g], through_blocks(blocks, rows[:, g:])])
    parents = sorted({k for s, p in priors.items() if shares[s].any() for k in p.parents})
    global_shares, following = np.zeros((n, g, g)), np.zeros((len(parents), len(share)), np.float32)
    for spread, prior in priors.items():
        global_shares[spread] = moves @ prior.times(moves, g, each).T
        if shares[spread].any():
            border = through_blocks(blocks, prior.border[:, g:].astype(np.float32), True)
            following[np.searchsorted(parents, prior.parents)] += weights[spread] * border
    # A spread of the globals alone does not saturate, and so needs its own axes most.
    stressed = [global_shares[k] * (1 if shares[k].any() else 4) for k in priors]
    turn = common_axes(stressed or [np.eye(g)]).T
    rows, global_shares = (
        turn.astype(np.float32) @ rows,
        np.clip(((turn @ global_shares) * turn).sum(axis=2), -1, 1),
    )

    def drift_of(pull: np.ndarray) -> np.ndarray:
        precondition = partial(_among_themselves, members)
        return solve(curvature.of_members, precondition, pull.astype(np.float32), 0.1)

    members = members._replace(
        regression=rows[:, g:],
        departure=departure,
        parents=rows[:, parents].T,
        following=following,
        exponents=shares / share,
        drift=np.reshape(list(each(drift_of, pulls[:, g:])), shares.shape) - 2 * shares * departure,
    )
    of_globals = blank.of_globals._replace(
        root=rows[:, :g].T.astype(float),
        shares=global_shares,
        saturation=_saturation(global_shares, shares, members),
        drift=(pulls @ rows.T).astype(float),
    )
    return in_single_precision(
        Whitening(x, blank.shift, np.eye(n), of_globals, members, blank.ridges)
    )
