"""`fit`: from spectra and a model to a run."""

from __future__ import annotations

import hashlib
import inspect
import json
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np
from threadpoolctl import threadpool_limits

from bayeskappa import __version__
from bayeskappa.errors import InputError
from bayeskappa.garbage import seldom_collected
from bayeskappa.inference.checkpoint import Checkpoint
from bayeskappa.inference.progress import shown_progress
from bayeskappa.inference.settings import Sampling
from bayeskappa.model.definition import Definition
from bayeskappa.model.observations import Observations, observe
from bayeskappa.model.parameters import MEMBERS
from bayeskappa.model.specification import Model
from bayeskappa.results.assembly import posterior_groups, run_tree
from bayeskappa.results.diagnostics import diagnose, kink_warnings
from bayeskappa.results.flags import flagged
from bayeskappa.results.posterior import OWN_GRAPH_CURE
from bayeskappa.results.run import Run
from bayeskappa.spectra.dataset import Spectra

if TYPE_CHECKING:
    import pymc as pm

    from bayeskappa.inference.sampler import Samples


_CHECKPOINT_FORMAT = 5


def fit(
    spectra: Spectra,
    model: Model | str | Path | None = None,
    *,
    seed: int = 0,
    method: str = "nuts",
    chains: int = 2,
    draws: int | None = None,
    max_draws: int = 5000,
    cores: int | None = None,
    checkpoint: str | Path | None = None,
    progress: bool = True,
    pymc_model: pm.Model | None = None,
) -> Run:
    """Sample the joint posterior of source, path and site.

    Parameters
    ----------
    model
        A `Model`, or a name or file for `Model.load`.
    method
        "nuts" is the tuned sampler. "pymc" is PyMC's own, on the same model. "laplace" is a quick
        approximation, and is labelled so.
    draws, max_draws
        Each chain draws until all have converged, or up to `max_draws`. With `draws` it draws
        just so many. Either way `run.diagnostics` gives the verdict.
    checkpoint
        A folder in which the tuned sampler keeps its finished stages. The same call resumes there.
    pymc_model
        The result of `build_model(spectra, model)` with your own additions, to sample instead.
    """
    settings = Sampling(method, seed, chains, draws, max_draws, cores)
    if not isinstance(spectra, Spectra):
        raise InputError(
            f"fit needs Spectra, not {type(spectra).__name__}. Use read_spectra first."
        )
    if pymc_model is not None and checkpoint is not None:
        raise InputError("A checkpoint cannot tell one pymc_model from another. Give only one.")
    model = model if isinstance(model, Model) else Model.load(model or "default")
    folder = None if checkpoint is None else Path(checkpoint)
    observations = observe(spectra, model.data)
    return flagged(
        fit_observations(observations, model, settings, spectra, folder, progress, pymc_model)
    )


def fit_observations(
    observations: Observations,
    model: Model,
    settings: Sampling,
    spectra: Spectra | None = None,
    checkpoint: Path | None = None,
    progress: bool = False,
    pymc_model: pm.Model | None = None,
) -> Run:
    """`fit` for records that are already selected from `spectra`, without the flags."""
    spectra, seed = spectra or observations.spectra, settings.seed
    spectra_hash = spectra.content_hash()
    definition = Definition.of(model, observations.geometry)
    design = definition.at(observations.geometry)
    design.check()
    code = [_source_of(type(term)) for term in model.terms if not term.is_built_in]
    versions = [
        __version__,
        _CHECKPOINT_FORMAT,
        *map(metadata.version, ("jax", "numpy", "pymc")),
    ]
    key = repr((spectra_hash, model.to_toml(), int(seed), int(settings.chains), versions, code))
    stages = Checkpoint(checkpoint, hashlib.sha256(key.encode()).hexdigest())
    # BLAS threads would compete with the chains, and make results depend on the machine's size.
    with threadpool_limits(1, user_api="blas"), seldom_collected():
        graph, samples, changes = _sample(
            observations, definition, pymc_model, settings, stages, progress
        )

    dims, coords = graph.named_vars_to_dims, graph.coords | design.coords
    groups = posterior_groups(samples.draws, samples.statistics, dims, coords)
    posterior = groups["posterior"]
    labels = {str(k): [posterior[d].values for d in v.dims[2:]] for k, v in posterior.items()}
    no_divergence = np.zeros((posterior.sizes["chain"], posterior.sizes["draw"]), bool)
    diverging = samples.statistics.get("diverging", no_divergence)
    diagnostics = diagnose(settings.method, samples.convergence, diverging, labels)
    causes = () if diagnostics.converged else kink_warnings(model.path, diagnostics.approximate)
    causes += (_own_graph_warning(changes),) if changes else ()
    diagnostics = replace(diagnostics, warnings=diagnostics.warnings + causes + spectra.warnings)
    more = {"bound": definition.frozen} | (
        {"graph_changes": json.dumps(changes)} if changes else {}
    )
    return Run(run_tree(groups, observations, model, diagnostics, seed, spectra_hash, **more))


def _source_of(term: type) -> str:
    """So that a checkpoint is not resumed after its term was edited."""
    try:
        return inspect.getsource(term)
    except (OSError, TypeError):
        return uuid4().hex


def _own_graph_warning(changes: dict[str, Any]) -> str:
    ignoring = "The prior draws" + ", the residuals and the outliers" * changes["redefined"]
    refusing = "Predictions, logic trees, updates" if changes["redefined"] else "Updates"
    return (
        f"The PyMC model was changed ({', '.join(changes['variables'][:5])}), which model.toml "
        f"does not hold. {ignoring} leave the change out. {refusing} and linear responses are "
        f"refused. {OWN_GRAPH_CURE}"
    )


def _sample(
    observations: Observations,
    definition: Definition,
    own_graph: pm.Model | None,
    settings: Sampling,
    checkpoint: Checkpoint,
    progress: bool,
) -> tuple[Any, Samples, dict[str, Any]]:
    # Imported late, so that bad input is answered before PyMC and JAX have loaded.
    from bayeskappa.inference.density import Density
    from bayeskappa.inference.fingerprint import graph_changes
    from bayeskappa.inference.sampler import sample_laplace, sample_nuts
    from bayeskappa.model.graph import build_graph, check_graph

    is_padded, changes = own_graph is None and settings.method != "pymc", {}
    graph = build_graph(observations, definition, padded=is_padded)
    if own_graph is not None:
        check_graph(own_graph, observations)
        graph, changes = own_graph, graph_changes(own_graph, graph)
    dims = graph.named_vars_to_dims
    if settings.method == "pymc":
        from bayeskappa.inference.pymc_nuts import sample_pymc

        return graph, sample_pymc(graph, dims, settings, progress), changes
    with shown_progress(progress) as bars:
        counts = dict(zip(MEMBERS, observations.geometry.sizes, strict=False))
        density = Density.of(graph, reuse=own_graph is None, counts=counts)
        if settings.method == "laplace":
            return graph, sample_laplace(density, settings, bars), changes
        return graph, sample_nuts(density, dims, settings, bars, checkpoint), changes
