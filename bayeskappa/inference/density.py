"""A PyMC model's exact log density, as JAX functions of one flat vector and of the data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.transforms import LogTransform
from pytensor.compile.mode import JAX, Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.tensor.random.basic import LogNormalRV, NormalRV

from bayeskappa.inference.compilation import Compiled
from bayeskappa.inference.fingerprint import data_variables, fingerprint
from bayeskappa.inference.layout import Layout
from bayeskappa.inference.whitening import Point, Whitening, whitened
from bayeskappa.model.graph import LIKELIHOOD, likelihood_arguments
from bayeskappa.model.likelihood import gauss_newton_product
from bayeskappa.model.parameters import INTERNAL, MEMBERS
from bayeskappa.physics.source import Array

_PROGRAMS_KEPT = 6
_ROWS_REPORTED = 20
_NORMALS = {(NormalRV, type(None)), (LogNormalRV, LogTransform)}


def _layout(graph: pm.Model, values: list[np.ndarray]) -> Layout:
    counts = [1, 1, *(len(graph.coords[dim]) for dim in MEMBERS)]
    widths, slots = [0] * len(counts), []
    for variable, value in zip(graph.free_RVs, values, strict=True):
        first, *_ = graph.named_vars_to_dims.get(variable.name) or (None,)
        group = 0 if getattr(variable.tag, "is_spread", False) else 1
        if first in MEMBERS and value.shape[0] == len(graph.coords[first]):
            group = 2 + MEMBERS.index(first)
        width = value.size // counts[group]
        slots.append((group, widths[group], width, value.shape))
        widths[group] += width
    return Layout(widths[0], tuple(zip(counts[1:], widths[1:], strict=True)), tuple(slots))


def reported_variables(graph: pm.Model) -> list[Any]:
    """The variables that a run keeps."""
    return [v for v in graph.free_RVs + graph.deterministics if not v.name.startswith(INTERNAL)]


def _plain_normals(graph: pm.Model, layout: Layout) -> list[Any]:
    """The global variables that are sampled as normals with a given mean and sd.

    Each would cost the compiler as much as an array, so they share one table.
    """

    def is_plain(variable: Any) -> bool:
        op, transform = variable.owner.op, type(graph.rvs_to_transforms[variable])
        has_parents = any(v in graph.rvs_to_values for v in ancestors(variable.owner.inputs))
        return (type(op), transform) in _NORMALS and not has_parents

    pairs = zip(graph.free_RVs, layout.slots, strict=True)
    return [variable for variable, (group, *_) in pairs if group < 2 and is_plain(variable)]


def _table_of_normals(graph: pm.Model, layout: Layout) -> np.ndarray:
    """Their means, and the inverses of their sds, by place. Both are 0 for other variables."""
    plain, table = _plain_normals(graph, layout), np.zeros((2, layout.n_spreads + layout.n_globals))
    found = iter(_evaluated([part for v in plain for part in v.owner.op.dist_params(v.owner)]))
    places = layout.unravel(np.arange(layout.n_spreads + layout.n_latent))
    for variable, place in zip(graph.free_RVs, places, strict=True):
        if variable in plain:
            table[0, place], table[1, place] = next(found), 1 / next(found)
    return table


def _of_normals(x: Array, table: Array) -> Array:
    mean, weight = table
    constant = jnp.log(jnp.where(weight > 0, weight / np.sqrt(2 * np.pi), 1))
    return (constant - ((x - mean) * weight) ** 2 / 2).sum()


def _evaluated(expressions: list[Any]) -> list[np.ndarray]:
    return list(pytensor.function([], expressions, mode=Mode("py", None))())


def _jaxified(graph: pm.Model, outputs: dict[str, Any]) -> dict[str, Callable[..., Any]]:
    """A function of the free values and of the data for each tree of outputs. PyMC's own would
    compile the data in."""
    import pymc.sampling.jax  # noqa: F401 (registers PyMC's operations with the JAX backend)

    data, (leaves, structure) = data_variables(graph), jax.tree.flatten(outputs)
    inputs = [pt.tensor(dtype=v.dtype, shape=v.get_value(borrow=True).shape) for v in data]
    replacements = dict(zip(data, inputs, strict=True))
    for variable in ancestors(leaves):
        if isinstance(variable, SharedVariable) and variable not in replacements:
            replacements[variable] = pt.constant(variable.get_value())
    whole = FunctionGraph(graph.value_vars + inputs, clone_replace(leaves, replacements))
    JAX.excluding("local_log1p").optimizer.rewrite(whole)  # XLA has no quick log1p

    def function_of(tree: Any) -> Callable[..., Any]:
        leaves, structure = jax.tree.flatten(tree)
        flat = jax_funcify(FunctionGraph(whole.inputs, leaves))
        return lambda *arguments: jax.tree.unflatten(structure, flat(*arguments))

    return {k: function_of(v) for k, v in jax.tree.unflatten(structure, whole.outputs).items()}


class Program:
    """The functions of one model structure. Each takes the data as its first argument.

    The `key`, if not empty, tells it from all other structures.
    """

    def __init__(self, graph: pm.Model, layout: Layout, key: str) -> None:
        self.layout, self._graph = layout, graph
        self.compiled = {
            name: Compiled(partial(self._made, name), key and name + key)
            for name in ("gradient", "whitened", "prior_curvature", "curvature", "report")
        }

    def _made(self, name: str) -> Callable[..., Any]:
        _ = self._functions  # made within a trace, they would keep its tracers
        return getattr(self, f"_{name}")

    @cached_property
    def _functions(self) -> dict[str, Callable[..., Any]]:
        graph, reported = self._graph, reported_variables(self._graph)
        likelihood, *values = graph.replace_rvs_by_values([graph[LIKELIHOOD], *reported])
        apart = [*_plain_normals(graph, self.layout), graph[LIKELIHOOD]]
        others = [v for v in graph.basic_RVs + graph.potentials if v not in apart]
        outputs = {
            "prior": (prior := graph.logp(others) if others else pt.constant(0.0, dtype="float64")),
            "density": prior + likelihood,
            "arguments": likelihood_arguments(likelihood),
            "reported": {v.name: value for v, value in zip(reported, values, strict=True)},
        }
        return _jaxified(graph, outputs)

    def _flat(self, name: str) -> Callable[..., Any]:
        function = self._functions[name]

        def flat(data: list[Array], x: Array) -> Any:
            table, *others = data
            leading, members = jnp.split(x, [table.shape[1]])
            values = self.layout.unravel_parts(leading, members, jnp)
            found = function(*values, *others)
            return found + _of_normals(leading, table) if name in ("prior", "density") else found

        return flat

    @cached_property
    def _gradient(self) -> Callable[..., Any]:
        """Traced once, for itself and for `_whitened`."""
        return jax.jit(jax.value_and_grad(self._flat("density"), argnums=1))

    def _whitened(self, data: list[Array], whitening: Whitening, z: Array) -> tuple[Array, ...]:
        return whitened(partial(self._gradient, data), self.layout, whitening, z)

    def _report(self, data: list[Array], rows: Array) -> dict[str, Array]:
        return jax.vmap(partial(self._flat("reported"), data))(rows)

    def _of_latent(self, name: str, data: list[Array], x: Array) -> tuple[Any, Array]:
        """A function of all but the spreads, and those at x."""
        function, n = self._flat(name), self.layout.n_spreads
        return lambda latent: function(data, jnp.concatenate([x[:n], latent])), x[n:]

    @cached_property
    def _prior_curvature(self) -> Callable[..., Array]:
        def product(data: list[Array], x: Array, v: Array) -> Array:
            """Minus the prior's Hessian, times v."""
            prior, latent = self._of_latent("prior", data, x)
            return -jax.jvp(jax.grad(prior), (latent,), (v,))[1]

        return jax.jit(product)

    def _curvature(self, data: list[Array], x: Array, v: Array) -> Array:
        """The same, with the Gauss-Newton term of the data."""
        arguments, latent = self._of_latent("arguments", data, x)

        def parts_at(latent: Array) -> tuple[Any, Any]:
            parts, *others = arguments(latent)
            return parts, others

        parts, forward, others = jax.linearize(parts_at, latent, has_aux=True)
        pull = gauss_newton_product(parts, forward(v), *others)
        return self._prior_curvature(data, x, v) + jax.linear_transpose(forward, v)(pull)[0]


_programs: dict[str, Program] = {}


@dataclass(frozen=True, eq=False)
class Density:
    """A program with its data, and the point that PyMC would start from."""

    program: Program
    data: list[Array]
    start: np.ndarray
    kept: dict[str, int]  # the events or stations of each reported variable that are no padding
    _functions: dict[str, Callable[..., Any]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, graph: pm.Model, *, reuse: bool = False, counts: Mapping[str, int] | None = None
    ) -> Density:
        """With `reuse`, an unchanged model of `build_model` may share an earlier one's program.

        `counts` has the numbers of events and stations in a padded model.
        """
        expressions = make_initial_point_expression(
            free_rvs=graph.free_RVs,
            rvs_to_transforms=graph.rvs_to_transforms,
            initval_strategies=graph.rvs_to_initial_values,
            return_transformed=True,
        )
        values = _evaluated(expressions)
        layout = _layout(graph, values)
        known = (variable.get_value(borrow=True) for variable in data_variables(graph))
        data = [_table_of_normals(graph, layout), *known]
        key = fingerprint(graph) if reuse else ""
        program = _programs.pop(key, None) or Program(graph, layout, key)
        if reuse:
            _programs[key] = program
            for stale in list(_programs)[:-_PROGRAMS_KEPT]:
                del _programs[stale]
        firsts = {name: dims[0] for name, dims in graph.named_vars_to_dims.items() if dims}
        kept = {name: counts[dim] for name, dim in firsts.items() if counts and dim in counts}
        return cls(program, data, layout.ravel(values), kept)

    @property
    def layout(self) -> Layout:
        """What is where in the flat vector."""
        return self.program.layout

    def _call(self, name: str, *arguments: Any) -> Any:
        if name not in self._functions:
            self._functions[name] = self.program.compiled[name].like(self.data, *arguments)
        return self._functions[name](self.data, *arguments)

    def value_and_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density, or minus infinity where it is not a number, and its gradient."""
        value, gradient = self._call("gradient", x)
        return float(value) if np.isfinite(value + gradient.sum()) else -np.inf, gradient

    def whitened(self, whitening: Whitening, z: np.ndarray) -> Point:
        """The same in the variables of a whitening."""
        return Point(z, *self._call("whitened", whitening, z))

    def curvature(self, x: np.ndarray, with_data: bool = True) -> Callable[[Array], np.ndarray]:
        """The product with the curvature in all but the spreads, at x."""
        name, x = "curvature" if with_data else "prior_curvature", x.copy()
        return lambda v: self._call(name, x, np.asarray(v, float))

    def report(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """The reported variables for rows of x. The members' tables are kept in float32."""
        found: dict[str, np.ndarray] = {}
        for start in range(0, len(x), _ROWS_REPORTED):
            rows = np.arange(start, start + _ROWS_REPORTED).clip(max=len(x) - 1)
            for name, values in self._call("report", x[rows]).items():
                values = values[:, : self.kept[name]] if name in self.kept else values
                if name not in found:
                    dtype = "f4" if values.ndim > 2 and name in self.kept else "f8"
                    found[name] = np.empty((len(x), *values.shape[1:]), dtype)
                found[name][start : start + len(rows)] = values[: len(x) - start]
        return found
