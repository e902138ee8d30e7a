"""Linear algebra on a curvature that is known only through its products with vectors."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.linalg import eigh_tridiagonal

from bayeskappa.inference.layout import Layout

Product = Callable[[np.ndarray], np.ndarray]
Map = Callable[..., Iterable]

_ROTATIONS = 6
_LANCZOS_BATCH = 15
_LONG = 10_000  # Lanczos' vectors of more entries are kept in float32
_WELL_WHITENED = 0.6  # an eigenvalue from here to its inverse needs no direction of its own


def among_members(product: Product, n_globals: int) -> Product:
    """The same curvature with the global parameters, which come first, held."""
    return lambda v: product(np.concatenate([np.zeros(n_globals), v]))[n_globals:]


def diagonal_blocks(
    product: Product, layout: Layout, each: Map, wanted: np.ndarray | None = None
) -> list[np.ndarray]:
    """The blocks of each group, or just the columns in which the mask `wanted` has an entry.

    No two events meet in the likelihood, nor two stations, so one product gives a column of
    every block in a group. Alternating signs cancel most of the weak ties in the prior.
    """
    blocks = [np.zeros((count, width, width)) for count, width in layout.groups]

    def fill(place: tuple[int, int]) -> None:
        (group, column), probe = place, np.zeros(layout.n_latent)
        layout.split(probe)[group][:, column] = sign = (-1.0) ** np.arange(len(blocks[group]))
        blocks[group][:, column] = layout.split(product(probe))[group] * sign[:, None]

    masks = layout.split(np.ones(layout.n_latent) if wanted is None else wanted)
    list(each(fill, [(g, k) for g, mask in enumerate(masks) for k in np.flatnonzero(mask.any(0))]))
    # Zeros that are left untouched take no memory.
    return [(b + b.mT) / 2 if mask.any() else b for b, mask in zip(blocks, masks, strict=True)]


def common_axes(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Orthonormal columns in which all these symmetric matrices, or stacks, are nearly diagonal.

    The eigenvectors of a mixture are bettered by all of Jacobi's rotations at once (the angles of
    Cardoso & Souloumiac 1996).
    """
    given = np.array(matrices, np.float32)
    weights = (-1.0) ** np.arange(len(given)) * (1 + np.arange(len(given)) / 3)
    axes = np.linalg.eigh(np.tensordot(weights, given, 1))[1]
    unit = np.eye(axes.shape[-1])
    for _ in range(_ROTATIONS * (len(given) > 1 and axes.size > 0)):
        turned = axes.mT.astype(np.float32) @ given @ axes.astype(np.float32)
        diagonal = np.diagonal(turned, axis1=-2, axis2=-1)
        gap = diagonal[..., None, :] - diagonal[..., None]
        across, along = (gap * turned).sum(axis=0), (gap**2 - 4 * turned**2).sum(axis=0)
        angles = np.triu(np.arctan2(4 * across, along + 1e-3) / 4, 1)
        angles = angles - angles.mT
        # Rotations that share an axis would overshoot together.
        crowd = np.maximum(np.abs(angles).sum(axis=-1) / 0.8, 1)
        angles = angles / np.sqrt(crowd[..., None] * crowd[..., None, :]) / 2
        axes = axes @ np.linalg.solve(unit - angles, unit + angles)
    return axes


def inverse_root(matrices: np.ndarray) -> np.ndarray:
    """B with B B' the inverse of each matrix. Negative curvature counts as positive."""
    scale = np.maximum(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)), 1e-6) ** -0.5
    values, vectors = np.linalg.eigh(matrices * scale[..., None] * scale[..., None, :])
    return scale[..., None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-8))[..., None, :]


def solve(product: Product, precondition: Product, b: np.ndarray, tolerance: float) -> np.ndarray:
    """Conjugate gradients, stopped at a relative `tolerance` or at negative curvature."""
    x, residual = np.zeros_like(b), b
    direction = precondition(residual)
    size = first = residual @ direction
    for count in range(80):
        if size <= tolerance**2 * first:
            break
        along = product(direction)
        if (curvature := direction @ along) <= 0:
            return x if count else direction
        x, residual = x + size / curvature * direction, residual - size / curvature * along
        improved = precondition(residual)
        size, before = residual @ improved, size
        direction = improved + size / before * direction
    return x


def extreme_eigenpairs(
    product: Product, size: int, rank: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The `rank` eigenvalues that are furthest from 1 in ratio, and their vectors as rows.

    Lanczos' method, run until those eigenvalues stop moving.
    """
    if not size:
        return np.ones(0), np.zeros((0, 0))
    most = min(size, 5 * rank + 60)
    basis = np.zeros((most + 1, size), np.float32 if size > _LONG else float)
    diagonal, beside = np.zeros(most), np.zeros(most)
    basis[0] = rng.normal(size=size)
    basis[0] /= np.linalg.norm(basis[0])
    gain = -np.inf
    for count in range(1, most + 1):
        known = basis[:count]
        vector = product(known[-1].astype(float)).astype(basis.dtype)
        diagonal[count - 1] = known[-1] @ vector
        vector -= diagonal[count - 1] * known[-1]
        vector -= beside[count - 2] * basis[count - 2]
        vector -= (known @ vector) @ known
        beside[count - 1] = np.linalg.norm(vector)
        if beside[count - 1] < 1e-7:  # an invariant subspace: go on outside it
            beside[count - 1], vector = 0.0, rng.normal(size=size)
            vector -= (known @ vector) @ known
        basis[count] = vector / max(np.linalg.norm(vector), 1e-300)
        if count == most or (count >= rank and count % _LANCZOS_BATCH == 0):
            values, vectors = eigh_tridiagonal(diagonal[:count], beside[: count - 1])
            values = np.maximum(np.abs(values), 1e-8)
            chosen = np.argsort(-np.abs(np.log(values)))[:rank]
            gain, before = np.maximum(np.log(_WELL_WHITENED / values[chosen]), 0).sum(), gain
            if gain - before < 0.3:
                break
    return values[chosen], vectors[:, chosen].T.astype(basis.dtype) @ known
