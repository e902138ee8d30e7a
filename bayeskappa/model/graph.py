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
from bayeskappa.model.covariance import Scatter, record_scatter
from bayeskappa.model.definition import Definition
from bayeskappa.model.effects import Parts
from bayeskappa.model.kinks import station_offsets
from bayeskappa.model.likelihood import log_likelihood
from bayeskappa.model.observations import Observations, observe
from bayeskappa.model.packing import Packed, pack, padded_rows
from bayeskappa.model.parameters import MEMBERS
from bayeskappa.model.pymc_parameters import GraphParameters, Variable, known
from bayeskappa.model.specification import Model
from bayeskappa.model.truncation import Cut, clearance_of_parts, ln_chance_kept, snr_cut
from bayeskappa.spectra.dataset import Spectra

LIKELIHOOD = "spectra"


def build_model(spectra: Spectra, model: Model | None = None) -> pm.Model:
    """The hierarchical model of these spectra, to change or to sample with any tool.

    The likelihood is the potential `spectra`. JAX is switched to 64-bit numbers.
    """
    model = Model() if model is None else model
    observations = observe(spectra, model.data)
    definition = Definition.of(model, observations.geometry)
    definition.at(observations.geometry).check()
    return build_graph(observations, definition)


def build_graph(
    observations: Observations,
    definition: Definition,
    dtype: Any = np.float32,
    *,
    padded: bool = False,
) -> pm.Model:
    """`build_model` for records that are already selected, with the likelihood's precision.

    A `padded` model ends in events, stations and records without data, which leave the posterior
    of the others as it is. Data of about the same size then share a compiled program. It is for
    the tuned sampler, and has the coordinates that suit that.
    """
    jax.config.update("jax_enable_x64", True)
    at, ln_fas = observations.geometry, observations.ln_fas
    counts, cut = (
        dict(zip(MEMBERS, at.sizes, strict=False)),
        snr_cut(observations, definition.model.data),
    )
    if padded:
        rows = padded_rows(*at.sizes[:3])
        at, is_real = at.take(*rows), np.arange(len(rows[2])) < len(ln_fas)
        ln_fas = np.where(is_real[:, None], ln_fas[rows[2]], np.nan)
        cut = cut and cut.of(rows[2])._replace(applies=cut.applies[rows[2]] * is_real)
    design = definition.at(at)
    data = Packed(*map(known, pack(at.frequency_hz, ln_fas, (at.event, at.station), dtype)))
    with pm.Model(coords=design.coords, check_bounds=False) as graph:
        p = GraphParameters(graph, counts)
        if padded:
            p.offsets = station_offsets(design, p.values, is_real)
        design.declare(p)
        # Nothing is known of the range of numbers in a user's term.
        is_tame = all(term.is_built_in for term in definition.model.terms)
        effects = p.in_precision(design.parts(p.values, pt), dtype if is_tame else float)
        parts = Parts(*map(p.with_data_apart, effects))
        frequency_hz = known(at.frequency_hz)
        scatter = record_scatter(p.values, frequency_hz, pt)
        density = pytensor.wrap_jax(log_likelihood)(parts, scatter, data)
        if cut:
            cut = Cut(*map(known, cut))
            clearance = clearance_of_parts(parts, known(at.event), known(at.station), cut, pt)
            density -= ln_chance_kept(clearance, scatter, frequency_hz, cut, pt).sum()
        pm.Potential(LIKELIHOOD, density)
    return graph


def check_graph(graph: pm.Model, observations: Observations) -> None:
    """Refuse a PyMC model that was not built from these records."""
    if LIKELIHOOD in graph.named_vars:
        used = likelihood_arguments(graph[LIKELIHOOD])[2].ln_fas.get_value(borrow=True)
        indices = (np.zeros(len(observations.ln_fas), int),) * 2
        own = pack(observations.frequency_hz, observations.ln_fas, indices, used.dtype).ln_fas
        if np.array_equal(used, own):
            return
    raise InputError(
        "pymc_model was not built from these spectra and this model. Give the result of "
        "build_model(spectra, model), with your additions."
    )


def likelihood_arguments(value: Variable) -> tuple[Parts, Scatter, Packed]:
    """What went into the likelihood that `value` is, or passes on."""
    nodes = (v.owner for v in ancestors([value]) if v.owner and isinstance(v.owner.op, JAXOp))
    inputs = iter(next(node for node in nodes if node.op.name == log_likelihood.__name__).inputs)
    parts, scatter, data = (
        [next(inputs) for _ in kind._fields] for kind in (Parts, Scatter, Packed)
    )
    return Parts(*parts), Scatter(*scatter), Packed(*data)
