"""Linear algebra on a curvature that is known only through its products with vectors."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bayeskappa.inference.layout import Layout

Product = Callable[[np.ndarray], np.ndarray]
Map = Callable[..., Iterable]

_ROTATIONS = 6
_LANCZOS_BATCH = 15
_LONG, _WIDEST_BLOCK = 10_000, 8  # entries of a vector for each one more in a block of Lanczos'
_WELL_WHITENED = 0.6  # an eigenvalue from here to its inverse needs no direction of its own


def among_members(product: Product, n_globals: int) -> Product:
    """The same curvature with the global parameters, which come first, held."""
    return lambda v: product(np.concatenate([np.zeros(n_globals), v]))[n_globals:]


def diagonal_blocks(
    product: Product,
    layout: Layout,
    each: Map,
    wanted: np.ndarray | None = None,
    dtype: type = float,
) -> list[np.ndarray]:
    """The blocks of each group, or just the columns in which the mask `wanted` has an entry.

    No two events meet in the likelihood, nor two stations, so one product gives a column of
    every block in a group. Alternating signs cancel most of the weak ties in the prior.
    """
    blocks: list[np.ndarray] = [
        np.zeros((count, width, width), dtype) for count, width in layout.groups
    ]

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


def _orthonormal(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Rows that span the same, but for the `known` ones. The second pass undoes rounding."""
    for _ in range(2):
        rows = rows - (rows @ known.T) @ known
        values, vectors = np.linalg.eigh((rows @ rows.T).astype(float))
        rows = (vectors / np.sqrt(values.clip(1e-7 * values.max()))).T.astype(rows.dtype) @ rows
    return rows


def extreme_eigenpairs(
    of_rows: Product, size: int, rank: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The `rank` eigenvalues that are furthest from 1 in ratio, and their vectors as rows.

    Lanczos' method, run until those eigenvalues stop moving. Long vectors go in blocks, which
    pass through the memory once.
    """
    if not size:
        return np.ones(0), np.zeros((0, 0), np.float32)
    width = min(1 + size // _LONG, _WIDEST_BLOCK)
    most = min(size, 5 * rank + 60) // width * width
    basis, projected = np.zeros((most, size), np.float32), np.zeros((most, most))
    gain, replies, due = -np.inf, basis[:width], rank
    for start in range(0, most, width):
        # The noise leads out of an invariant subspace.
        noise = rng.standard_normal(replies.shape, np.float32) / size**0.5
        basis[start : (count := start + width)] = _orthonormal(
            replies + 1e-4 * noise, basis[:start]
        )
        replies = of_rows(basis[start:count]).astype(np.float32)
        projected[start:count, :count] = replies @ basis[:count].T
        if count == most or count >= due:
            values, vectors = np.linalg.eigh(projected[:count, :count])
            values, due = np.maximum(np.abs(values), 1e-8), count + _LANCZOS_BATCH * width**0.5
            chosen = np.argsort(-np.abs(np.log(values)))[:rank]
            gain, before = np.maximum(np.log(_WELL_WHITENED / values[chosen]), 0).sum(), gain
            if gain - before < max(0.3, gain / 30):
                break
    return values[chosen], vectors[:, chosen].T.astype(np.float32) @ basis[:count]
