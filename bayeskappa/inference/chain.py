"""One chain on the whitened density, with its warm-up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayeskappa.inference.nuts import STATISTICS, Tuning, transition
from bayeskappa.inference.whitening import Point, Target, Whitening

WARM_UP = (20, 60, 40)
_ACCEPTANCE = 0.8  # that the step is tuned for
_START_DISPERSION = 1.5  # in posterior standard deviations
# Three such steps put the next point a quarter turn away, on average.
_LONGEST_STEP = np.pi / 4

# On a white posterior a trajectory is a circle, and NUTS goes on for half a turn or more. That
# mirrors the point, so its distance from the centre, which R-hat tests, mixes no faster than
# after a quarter turn. Trajectories therefore also stop at these angles, used in turn.
_TURN_ANGLES = (1.2, 2.2)


@dataclass(frozen=True)
class Chain:
    """All that the next transition depends on."""

    stream: np.ndarray  # the seed, the chain's number, and the transitions so far
    position: np.ndarray
    step_size: np.ndarray
    scale: np.ndarray


class Stepper:
    """Moves chains. `tick` is called before each transition, and may raise to stop."""

    def __init__(
        self, density: Target, whitening: Whitening, tick: Callable[[], None] = lambda: None
    ) -> None:
        self._height, self._tick = partial(density.whitened, whitening), tick
        self._size = len(whitening.centre)

    def start(self, seed: int, number: int) -> Chain:
        """A chain at a random point that is further out than a draw would be."""
        z = _START_DISPERSION * np.random.default_rng([seed, 1, number]).normal(size=self._size)
        for _ in range(30):
            if self._height(z).is_finite:
                break
            z /= 2
        step_size = np.array(2 * max(self._size, 50) ** -0.25)
        return Chain(np.array([seed, number, 0]), z, step_size, np.ones(self._size))

    def _step(
        self, chain: Chain, point: Point, shortest: float = 0.0
    ) -> tuple[Chain, Point, np.ndarray]:
        self._tick()
        rng = np.random.default_rng([*chain.stream.tolist(), 3])
        angle = _TURN_ANGLES[chain.stream[2] % len(_TURN_ANGLES)]
        tuning = Tuning(float(chain.step_size), chain.scale, angle, shortest)
        point, statistics = transition(self._height, point, tuning, rng)
        return (
            replace(chain, stream=chain.stream + np.array([0, 0, 1]), position=point.z),
            point,
            statistics,
        )

    def draw(
        self, chain: Chain, count: int, shortest: float
    ) -> tuple[Chain, np.ndarray, np.ndarray]:
        """The chain after so many transitions, the points that it stood for, and `STATISTICS`."""
        point = self._height(chain.position)
        points, statistics = np.empty((count, self._size)), np.empty((count, len(STATISTICS)))
        for n in range(count):
            chain, point, statistics[n] = self._step(chain, point, shortest)
            points[n] = point.x
        return chain, points, statistics

    def warm_up(self, chain: Chain) -> Chain:
        """Reach the typical set, mend the scales that the whitening missed, and set the step."""
        settle, measure, finish = WARM_UP
        chain, *_ = self._tune(chain, settle)
        chain, of_position, of_gradient = self._tune(chain, measure)
        # The ratio is exact for independent normals, however few the draws.
        ratio = np.clip((of_position + 1e-6) / (of_gradient + 1e-6), 1e-6, 1e3)
        return self._tune(replace(chain, scale=ratio**0.225), finish)[0]

    def _tune(self, chain: Chain, count: int) -> tuple[Chain, np.ndarray, np.ndarray]:
        """Adapt the step size. Also gives the variances of the positions and of the gradients."""
        ln_step, ln_steps, point = np.log(chain.step_size), [], self._height(chain.position)
        visited = np.empty((2, count, self._size), np.float32)
        for n in range(count):
            chain, point, statistics = self._step(replace(chain, step_size=np.exp(ln_step)), point)
            acceptance = statistics[STATISTICS.index("acceptance_rate")]
            ln_step += (acceptance - _ACCEPTANCE) * 1.2 / (1 + n / 4) ** 0.6
            ln_step = min(ln_step, np.log(_LONGEST_STEP))
            ln_steps.append(ln_step)
            visited[:, n] = point.z, point.gradient
        step_size = np.array(np.exp(np.mean(ln_steps[count // 2 :])))
        of_position, of_gradient = visited.var(axis=1, dtype=float)
        return replace(chain, step_size=step_size), of_position, of_gradient
