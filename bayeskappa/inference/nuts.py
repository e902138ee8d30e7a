"""One transition of NUTS (Hoffman & Gelman 2014), which draws from the whole trajectory by weight
(Betancourt 2017). It is plain Python, since a compiler would take longer over it than it runs.
"""

from collections.abc import Callable
from math import cos, exp, inf, isnan, sqrt
from typing import NamedTuple

import numpy as np

from bayeskappa.inference.whitening import Point

STATISTICS = ("lp", "energy", "acceptance_rate", "n_steps", "tree_depth", "diverging", "step_size")
_MOST_DOUBLINGS = 8
_DIVERGENT = 1000.0  # an error in the energy

# With this share in the outer kicks, a step of two gradients has no second-order error of energy
# on a normal posterior (Blanes, Casas & Sanz-Serna 2014). It can be four leapfrog steps long.
_OUTER_KICK = (3 - sqrt(5)) / 4

Height = Callable[[np.ndarray], Point]


class State(NamedTuple):
    """The momentum is in units of each coordinate's scale, and so standard normal."""

    point: Point
    momentum: np.ndarray

    @property
    def energy(self) -> float:
        """Infinite where there is no density."""
        energy = float(self.momentum @ self.momentum / 2 - self.point.value)
        return inf if isnan(energy) else energy


def two_stage(height: Height, state: State, lengths: np.ndarray) -> State:
    """One step, of its own length in each coordinate."""
    point, momentum = state
    momentum = momentum + _OUTER_KICK * lengths * point.gradient
    for kick in (1 - 2 * _OUTER_KICK, _OUTER_KICK):
        point = height(point.z + 0.5 * lengths * momentum)
        momentum += kick * lengths * point.gradient
    return State(point, momentum)


class _Tree(NamedTuple):
    """A stretch of the trajectory, with one draw from it."""

    first: State
    last: State
    momenta: np.ndarray  # their sum
    drawn: State
    ln_weight: float


class _Trajectory:
    """Grows trees, and keeps count."""

    def __init__(
        self, height: Height, energy: float, angle: float, rng: np.random.Generator
    ) -> None:
        self._height, self._energy, self._cosine, self._rng = height, energy, cos(angle), rng
        self.steps, self.accepted, self.has_diverged = 0, 0.0, False

    def has_turned(self, tree: _Tree) -> bool:
        """Back towards its start, or by the angle."""
        first, last = tree.first.momentum, tree.last.momentum
        across, squares = first @ last, (first @ first, last @ last)
        return bool(
            across < self._cosine * sqrt(squares[0] * squares[1])
            or tree.momenta @ first <= (squares[0] + across) / 2
            or tree.momenta @ last <= (squares[1] + across) / 2
        )

    def joined(self, old: _Tree, new: _Tree, favours_new: bool) -> _Tree:
        """The new one goes on from the last state of the old."""
        ln_weight = float(np.logaddexp(old.ln_weight, new.ln_weight))
        chance = exp(min(new.ln_weight - (old.ln_weight if favours_new else ln_weight), 0))
        drawn = new.drawn if self._rng.random() < chance else old.drawn
        return _Tree(old.first, new.last, old.momenta + new.momenta, drawn, ln_weight)

    def grown(self, edge: State, lengths: np.ndarray, depth: int) -> _Tree | None:
        """Of 2^depth steps beyond the edge. None if any part of it turns or diverges."""
        if not depth:
            state = two_stage(self._height, edge, lengths)
            ln_weight = self._energy - state.energy
            self.steps, self.accepted = self.steps + 1, self.accepted + exp(min(ln_weight, 0))
            self.has_diverged = not abs(ln_weight) < inf or ln_weight < -_DIVERGENT
            return (
                None if self.has_diverged else _Tree(state, state, state.momentum, state, ln_weight)
            )
        old = self.grown(edge, lengths, depth - 1)
        new = old and self.grown(old.last, lengths, depth - 1)
        if old is None or new is None or self.has_turned(tree := self.joined(old, new, False)):
            return None
        return tree


@np.errstate(all="ignore")  # a divergence may overflow
def transition(
    height: Height,
    point: Point,
    step_size: float,
    scale: np.ndarray,
    angle: float,
    rng: np.random.Generator,
) -> tuple[Point, np.ndarray]:
    """The next point, and its `STATISTICS`. A trajectory also stops after turning by `angle`."""
    start = State(point, rng.standard_normal(len(scale)))
    trajectory = _Trajectory(height, start.energy, angle, rng)
    tree, lengths, depth = _Tree(start, start, start.momentum, start, 0.0), step_size * scale, 0
    while depth < _MOST_DOUBLINGS:
        if rng.random() < 0.5:
            tree, lengths = tree._replace(first=tree.last, last=tree.first), -lengths
        new, depth = trajectory.grown(tree.last, lengths, depth), depth + 1
        if new is None or trajectory.has_turned(tree := trajectory.joined(tree, new, True)):
            break
    drawn, steps = tree.drawn, trajectory.steps
    tallies = trajectory.accepted / steps, steps, depth, trajectory.has_diverged
    return drawn.point, np.array([drawn.point.log_density, drawn.energy, *tallies, step_size])
