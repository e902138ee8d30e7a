"""The PyMC model."""

from typing import Any

import jax
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors
from pytensor.link.jax.ops import JAXOp

from bayeskappa.errors import InputError
from bayeskappa.model.design import design_arrays, record_indices, regions_of
from bayeskappa.model.forward import Scatter, Terms, record_scatter, spectral_terms
from bayeskappa.model.likelihood import log_likelihood
from bayeskappa.model.observations import Observations, observe
from bayeskappa.model.packing import Packed, pack
from bayeskappa.model.path import add_path
from bayeskappa.model.site import add_sites
from bayeskappa.model.source import add_sources
from bayeskappa.model.specification import Model
from bayeskappa.model.truncation import Cut, clearance_of_terms, ln_chance_kept, snr_cut
from bayeskappa.model.variables import Variable, known, spread
from bayeskappa.spectra.dataset import Spectra

LIKELIHOOD = "spectra"


def build_model(spectra: Spectra, model: Model | None = None) -> pm.Model:
    """The hierarchical model of these spectra, to change or to sample with any tool.

    The likelihood is the potential `spectra`. JAX is switched to 64-bit numbers.
    """
    model = Model() if model is None else model
    return build_graph(observe(spectra, model.data), model)


def build_graph(observations: Observations, model: Model, dtype: Any = np.float32) -> pm.Model:
    """`build_model` for records that are already selected, with the likelihood's precision."""
    jax.config.update("jax_enable_x64", True)
    events, stations = observations.spectra.events, observations.spectra.stations
    frequency_hz = observations.frequency_hz
    coords = {
        "event": list(events.index),
        "station": list(stations.index),
        "frequency": frequency_hz,
        "region": regions_of(events, model)[0],
        "segment": np.arange(1, len(model.path.exponents) + 1),
        "hinge": np.arange(1, len(model.path.hinges_km) + 1),
    }
    arrays = design_arrays(observations, model)
    design = {name: known(name, array) for name, array in arrays.items()}
    indices = record_indices(observations, model)
    packed = pack(frequency_hz, observations.ln_fas, indices, dtype)
    data = Packed(*(known(f"packed_{name}", array) for name, array in packed._asdict().items()))
    with pm.Model(coords=coords, check_bounds=False) as graph:
        add_path(model.path, arrays)
        shift = add_sites(model.site, stations, frequency_hz, with_kappa0=not model.path.by_depth)
        add_sources(model, events, design["source_beta_m_s"], shift)
        for name, setting in model.residual:
            spread(name, setting)
        terms = spectral_terms(graph.named_vars, design, model, pt)
        scatter = record_scatter(graph.named_vars, design["frequency_hz"], pt)
        density = pytensor.wrap_jax(log_likelihood)(terms, scatter, data)
        if cut := snr_cut(observations, model.data):
            density -= _ln_chance_of_all(terms, scatter, design["frequency_hz"], indices, cut)
        pm.Potential(LIKELIHOOD, density)
    return graph


def _ln_chance_of_all(
    terms: Terms, scatter: Scatter, frequency_hz: Variable, indices: tuple[Any, ...], cut: Cut
) -> Variable:
    cut = Cut(*(known(f"cut_{name}", part) for name, part in cut._asdict().items()))
    indices = tuple(known(f"cut_index_{k}", index) for k, index in enumerate(indices))
    clearance = clearance_of_terms(terms, indices, cut, pt)
    return ln_chance_kept(clearance, scatter, frequency_hz, cut, pt).sum()


def check_graph(graph: pm.Model, observations: Observations) -> None:
    """Refuse a PyMC model that was not built from these records."""
    if LIKELIHOOD in graph.named_vars:
        used = likelihood_arguments(graph[LIKELIHOOD])[2].lower.get_value(borrow=True)
        indices = (np.zeros(len(observations.ln_fas), int),) * 3
        own = pack(observations.frequency_hz, observations.ln_fas, indices, used.dtype).lower
        if np.array_equal(used, own):
            return
    raise InputError(
        "pymc_model was not built from these spectra and this model. Give the result of "
        "build_model(spectra, model), with your additions."
    )


def likelihood_arguments(value: Variable) -> tuple[Terms, Scatter, Packed]:
    """What went into the likelihood that `value` is, or passes on."""
    nodes = (variable.owner for variable in ancestors([value]) if variable.owner)
    inputs = iter(next(node for node in nodes if isinstance(node.op, JAXOp)).inputs)
    terms, scatter, data = (
        [next(inputs) for _ in kind._fields] for kind in (Terms, Scatter, Packed)
    )
    return Terms(*terms), Scatter(*scatter), Packed(*data)
