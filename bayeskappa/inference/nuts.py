"""One transition of NUTS (Hoffman & Gelman 2014), which draws from the whole trajectory by weight
(Betancourt 2017). It is plain Python, since a compiler would take longer over it than it runs.

Where the posterior is stiffer than the step allows, the step is taken in parts, as in WALNUTS
(Bou-Rabee et al. 2025). So a narrow corner neither traps a chain nor sets the step everywhere.
"""

from collections.abc import Callable
from math import cos, exp, inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from bayeskappa.inference.whitening import Point

STATISTICS = ("lp", "energy", "acceptance_rate", "n_steps", "tree_depth", "diverging", "step_size")
_MOST_DOUBLINGS = 8
_PARTS = (1, 2, 4, 8, 16, 32)  # of a step
_TOLERATED, _DIVERGENT = 1.2, 1000.0  # errors in the energy

# With this share in the outer kicks, a step of two gradients has no second-order error of energy
# on a normal posterior (Blanes, Casas & Sanz-Serna 2014). It can be four leapfrog steps long.
_OUTER_KICK = (3 - sqrt(5)) / 4

Height = Callable[[np.ndarray], Point]


class Tuning(NamedTuple):
    """Lengths are in units of the `scale` of each coordinate."""

    step_size: float
    scale: np.ndarray
    angle: float  # a trajectory also stops after turning by this
    shortest: float = 0.0  # but none stops before it is this long


class State(NamedTuple):
    """The momentum is in units of each coordinate's scale, and so standard normal."""

    point: Point
    momentum: np.ndarray
    energy: float  # infinite where there is no density


def state_at(point: Point, momentum: np.ndarray) -> State:
    """With its energy."""
    energy = float(momentum @ momentum / 2 - point.value)
    return State(point, momentum, energy if isfinite(energy) else inf)


def two_stage(height: Height, state: State, lengths: np.ndarray) -> State:
    """One step, of its own length in each coordinate."""
    point, momentum, _ = state
    momentum = momentum + _OUTER_KICK * lengths * point.gradient
    for kick in (1 - 2 * _OUTER_KICK, _OUTER_KICK):
        point = height(point.z + 0.5 * lengths * momentum)
        momentum += kick * lengths * point.gradient
    return state_at(point, momentum)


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
        self, height: Height, energy: float, tuning: Tuning, rng: np.random.Generator
    ) -> None:
        self._height, self._energy, self._tuning, self._rng = height, energy, tuning, rng
        self.steps, self.has_diverged = 0, False
        self.chances: list[float] = []  # of each step's acceptance, were it taken whole

    def _in_parts(self, edge: State, lengths: np.ndarray, parts: int) -> State:
        state = edge
        for _ in range(parts):
            state, self.steps = two_stage(self._height, state, lengths / parts), self.steps + 1
            if state.energy == inf:
                break
        return state

    def _stepped(self, edge: State, lengths: np.ndarray) -> State | None:
        """In the fewest parts that keep the energy. None if the way back would take fewer."""
        for parts in _PARTS:
            state = self._in_parts(edge, lengths, parts)
            if parts == 1:
                self.chances.append(exp(min(self._energy - state.energy, 0)))
            if abs(state.energy - edge.energy) <= _TOLERATED:
                break
        if state.energy > self._energy + _DIVERGENT:
            self.has_diverged = True
            return None
        ways_back = (self._in_parts(state, -lengths, fewer) for fewer in _PARTS if fewer < parts)
        is_one_way = any(abs(back.energy - state.energy) <= _TOLERATED for back in ways_back)
        return None if is_one_way else state

    def has_turned(self, tree: _Tree, depth: int) -> bool:
        """Back towards its start, or by the angle."""
        if 2**depth * self._tuning.step_size < self._tuning.shortest:
            return False
        first, last = tree.first.momentum, tree.last.momentum
        across, squares = first @ last, (first @ first, last @ last)
        return bool(
            across < cos(self._tuning.angle) * sqrt(squares[0] * squares[1])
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
        """Of 2^depth steps beyond the edge. None if any part of it turns or fails."""
        if not depth:
            state = self._stepped(edge, lengths)
            return state and _Tree(state, state, state.momentum, state, self._energy - state.energy)
        old = self.grown(edge, lengths, depth - 1)
        new = old and self.grown(old.last, lengths, depth - 1)
        if (
            old is None
            or new is None
            or self.has_turned(tree := self.joined(old, new, False), depth)
        ):
            return None
        return tree


@np.errstate(all="ignore")  # a divergence may overflow
def transition(
    height: Height, point: Point, tuning: Tuning, rng: np.random.Generator
) -> tuple[Point, np.ndarray]:
    """The next point, and its `STATISTICS`."""
    step_size, scale, *_ = tuning
    start = state_at(point, rng.standard_normal(len(scale)))
    trajectory = _Trajectory(height, start.energy, tuning, rng)
    tree, lengths, depth = _Tree(start, start, start.momentum, start, 0.0), step_size * scale, 0
    while depth < _MOST_DOUBLINGS:
        if rng.random() < 0.5:
            tree, lengths = tree._replace(first=tree.last, last=tree.first), -lengths
        new, depth = trajectory.grown(tree.last, lengths, depth), depth + 1
        if new is None or trajectory.has_turned(tree := trajectory.joined(tree, new, True), depth):
            break
    drawn, chances = tree.drawn, trajectory.chances
    tallies = sum(chances) / len(chances), trajectory.steps, depth, trajectory.has_diverged
    return drawn.point, np.array([drawn.point.log_density, drawn.energy, *tallies, step_size])
