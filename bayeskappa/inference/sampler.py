"""The tuned sampler: find the mode, whiten, and run chains until they have converged."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, fields
from functools import partial
from threading import Event

import jax
import numpy as np

from bayeskappa.inference.chain import WARM_UP, Chain, Stepper
from bayeskappa.inference.checkpoint import Arrays, Checkpoint
from bayeskappa.inference.convergence import MAX_DIVERGENT_SHARE, Convergence, assess, suspects
from bayeskappa.inference.density import Density
from bayeskappa.inference.laplace import approximate
from bayeskappa.inference.nuts import STATISTICS
from bayeskappa.inference.progress import Progress
from bayeskappa.inference.settings import Sampling
from bayeskappa.inference.whitening import Whitening, blank_whitening, unwhiten

_BLOCK = 100  # draws of a chain between checkpoints
_FEWEST_DRAWS = 400
_LAPLACE_DRAWS = 500
_STATISTICS = ":statistics"  # among the variables of a block
# A slow chain is held up by a few wide directions, which the others hide from the test for a turn.
# So its trajectories get a least length, which grows each time that it is found slow.
_SLOW = 0.1  # effective draws for each draw
_REVIEWS, _LENGTHENING = (500, 1500), 4.5


@dataclass(frozen=True)
class Samples:
    """Variables and the sampler's statistics, each as chain x draw x its own axes."""

    draws: Arrays
    statistics: Arrays
    convergence: Convergence | None  # None for independent draws from an approximation


def _whitening(
    density: Density, settings: Sampling, progress: Progress, checkpoint: Checkpoint
) -> Whitening:
    def compute() -> Arrays:
        with ThreadPoolExecutor(settings.workers) as pool:
            whitening = approximate(density, settings.seed, progress.update, pool.map)
        return {str(k): part for k, part in enumerate(jax.tree.leaves(whitening))}

    progress.stage("Finding the mode")
    parts, tree = checkpoint.keep("whitening", compute), blank_whitening(density.layout)
    return jax.tree.unflatten(jax.tree.structure(tree), [parts[str(k)] for k in range(len(parts))])


def sample_laplace(density: Density, settings: Sampling, progress: Progress) -> Samples:
    """Draws from the approximation that the sampler would start from."""
    whitening = _whitening(density, settings, progress, Checkpoint())
    rng, count = np.random.default_rng([settings.seed, 2]), settings.draws or _LAPLACE_DRAWS
    blocks = []
    for start in range(0, settings.chains * count, _BLOCK):
        noise = rng.normal(size=(min(_BLOCK, settings.chains * count - start), len(density.start)))
        x = np.array([unwhiten(whitening, density.layout, z)[0] for z in noise])
        blocks.append(density.report(x))
    joined = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    shape = (settings.chains, count)
    return Samples({k: v.reshape(*shape, *v.shape[1:]) for k, v in joined.items()}, {}, None)


class _Chains:
    """The chains, moved side by side in threads, one checkpointed stage at a time."""

    def __init__(
        self,
        density: Density,
        whitening: Whitening,
        settings: Sampling,
        progress: Progress,
        checkpoint: Checkpoint,
    ) -> None:
        self._density, self._progress, self._checkpoint = density, progress, checkpoint
        self._workers, self._stop = settings.workers, Event()
        self._stepper = Stepper(density, whitening, self._tick)
        self._chains = [self._stepper.start(settings.seed, n) for n in range(settings.chains)]

    def _tick(self) -> None:
        if self._stop.is_set():
            raise InterruptedError
        self._progress.update()

    def _stage(self, name: str, move: Callable[[Chain], tuple[Chain, Arrays]]) -> Arrays:
        def compute() -> Arrays:
            with ThreadPoolExecutor(self._workers) as pool:
                try:
                    moved = list(pool.map(move, self._chains))
                except BaseException:
                    self._stop.set()
                    raise
            rows = [{f"chain:{k}": v for k, v in asdict(c).items()} | out for c, out in moved]
            return {key: np.stack([row[key] for row in rows]) for key in rows[0]}

        arrays = self._checkpoint.keep(name, compute)
        states = [arrays.pop(f"chain:{field.name}") for field in fields(Chain)]
        self._chains = [Chain(*map(np.asarray, state)) for state in zip(*states, strict=True)]
        return arrays

    def warm_up(self) -> None:
        self._progress.stage("Warming up", len(self._chains) * sum(WARM_UP))
        self._stage("warm", lambda chain: (self._stepper.warm_up(chain), {}))

    def draw(self, done: int, count: int, shortest: float) -> Arrays:
        def move(chain: Chain) -> tuple[Chain, Arrays]:
            chain, points, statistics = self._stepper.draw(chain, count, shortest)
            return chain, {_STATISTICS: statistics, **self._density.report(points)}

        return self._stage(f"draws-{done}-{count}", move)


def _gathered(blocks: list[Arrays]) -> tuple[Arrays, Arrays]:
    """The draws so far, and their statistics. The blocks become one, so that none is held twice."""
    for name in blocks[0] if len(blocks) > 1 else ():
        blocks[0][name] = np.concatenate([blocks[0][name], *(b.pop(name) for b in blocks[1:])], 1)
    del blocks[1:]
    draws = dict(blocks[0])
    statistics = dict(zip(STATISTICS, np.moveaxis(draws.pop(_STATISTICS), 2, 0), strict=True))
    for name, kind in (("diverging", bool), ("n_steps", int), ("tree_depth", int)):
        statistics[name] = statistics[name].astype(kind)
    return draws, statistics


def sample_nuts(
    density: Density,
    dims: Mapping[str, Sequence[str]],
    settings: Sampling,
    progress: Progress,
    checkpoint: Checkpoint,
) -> Samples:
    """Draws from the exact posterior, until they have converged or the budget is spent."""
    whitening = _whitening(density, settings, progress, checkpoint)
    chains = _Chains(density, whitening, settings, progress, checkpoint)
    judge = partial(assess, dims=dims, workers=settings.workers)
    chains.warm_up()
    budget = settings.draws or settings.max_draws
    progress.stage("Sampling", settings.chains * (settings.draws or min(2 * _FEWEST_DRAWS, budget)))
    blocks: list[Arrays] = []

    order: list[str] = []

    def of_suspects() -> Iterator[Convergence]:
        """By variable. The one at which the last look stopped comes first, as it may fail again."""
        draws = _gathered(blocks)[0]
        order[:] = order or draws
        for name in list(order):
            order.insert(0, order.pop(order.index(name)))
            yield judge({name: suspects(draws[name])})

    def may_have_converged() -> bool:
        is_sound = _gathered(blocks)[1]["diverging"].mean() <= MAX_DIVERGENT_SHARE
        return bool(is_sound) and all(part.is_mixed for part in of_suspects())

    done, shortest = 0, 0.0
    while done < budget:
        least = _SLOW * done * settings.chains
        if done in _REVIEWS and any(part.least_ess < least for part in of_suspects()):
            shortest += _LENGTHENING
        blocks.append(chains.draw(done, count := min(_BLOCK, budget - done), shortest))
        done += count
        progress.update(0, note=f"{done} draws in each of {settings.chains} chains")
        if _FEWEST_DRAWS <= done < budget and not settings.draws:
            progress.update(0, total=settings.chains * min(max(done + 2 * _BLOCK, 800), budget))
            if may_have_converged() and (convergence := judge(_gathered(blocks)[0])).is_mixed:
                return Samples(*_gathered(blocks), convergence)
    draws, statistics = _gathered(blocks)
    return Samples(draws, statistics, judge(draws))
