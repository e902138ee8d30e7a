"""The declared parameters as variables of the PyMC model that is being built."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayeskappa.model.parameters import Parameters
from bayeskappa.model.priors import Prior

Variable = Any


class SoftPositive(Transform):
    """A positive value is sampled as u, where it is scale x softplus(u).

    Above the scale that is linear, so a ridge of linear trade-offs stays straight.
    """

    name = "soft_positive"
    ndim_supp = 0

    def __init__(self, scale: float | np.ndarray) -> None:
        self.scale = scale

    def forward(self, value: Variable, *inputs: Variable) -> Variable:
        return value / self.scale + pt.log(-pt.expm1(-value / self.scale))

    def backward(self, value: Variable, *inputs: Variable) -> Variable:
        return self.scale * pt.softplus(value)

    def log_jac_det(self, value: Variable, *inputs: Variable) -> Variable:
        return np.log(self.scale) - pt.softplus(-value)


class _SoftDecay(SoftPositive):
    """The same for 1/Q, of a vector of ln Q. The data tie sums of 1/Q."""

    name = "soft_decay"
    ndim_supp = 1

    def forward(self, value: Variable, *inputs: Variable) -> Variable:
        return super().forward(pt.exp(-value))

    def backward(self, value: Variable, *inputs: Variable) -> Variable:
        return -pt.log(super().backward(value))

    def log_jac_det(self, value: Variable, *inputs: Variable) -> Variable:
        return -(pt.softplus(-value) + pt.log(pt.softplus(value))).sum(axis=-1)


def known(values: Any) -> Variable:
    """An array that stays an argument of compiled code, which so serves all data of its shape."""
    array = np.array(values, order="C")
    return pytensor.shared(array, shape=array.shape)


def _is_tensor(variable: Variable) -> bool:
    return isinstance(variable.type, pt.TensorType)


def _is_data(variable: Variable) -> bool:
    """Round numbers and the few integers of a shape are better compiled in."""
    if not isinstance(variable, pt.TensorConstant):
        return False
    if (data := variable.data).dtype.kind == "f":
        return data.size > 1 or bool((data.round(4) != data).any())
    return data.size > (4 if data.dtype.kind in "iu" else 1)


class GraphParameters(Parameters):
    """`counts` has the numbers of events and stations that are no padding.

    A normal variable that is named in `offsets` is sampled with that added to it.
    """

    xp = pt

    def __init__(self, graph: pm.Model, counts: dict[str, int]) -> None:
        super().__init__(dict(graph.coords))
        self._graph, self._counts = graph, counts
        self.offsets: dict[str, Callable[[], Variable]] = {}
        self._apart: dict[Variable, Variable] = {}

    def with_data_apart(self, value: Any) -> Variable:
        """The same expression, with each of its constant arrays `known`."""
        value = pt.as_tensor(np.float64(value) if isinstance(value, float | int) else value)
        if value not in self._apart:
            self._apart[value] = known(value.data) if _is_data(value) else value
            # A variable of the model has been through this, and must stay the same object.
            if (node := value.owner) and value is not self._graph.named_vars.get(value.name):
                inputs = [self.with_data_apart(v) if _is_tensor(v) else v for v in node.inputs]
                if any(new is not old for new, old in zip(inputs, node.inputs, strict=True)):
                    outputs = node.clone_with_new_inputs(inputs).outputs
                    self._apart.update(zip(node.outputs, outputs, strict=True))
        return self._apart[value]

    def in_precision(self, values: Sequence[Variable], dtype: Any) -> list[Variable]:
        """The same expressions of the model's variables, worked out in this precision."""
        declared, done = {id(value) for value in self.values.values()}, dict[Variable, Variable]()

        def rounded(value: Variable) -> Variable:
            if not (_is_tensor(value) and value.dtype.startswith("float")):
                return value
            if value not in done:
                if isinstance(value, pt.TensorConstant):
                    done[value] = pt.constant(value.data.astype(dtype))
                elif (node := value.owner) and id(value) not in declared:
                    done[value] = node.op.make_node(*map(rounded, node.inputs)).outputs[value.index]
                else:
                    done[value] = value
                done[value] = done[value].astype(np.dtype(dtype).name)
            return done[value]

        return [rounded(pt.as_tensor(value)).astype("float64") for value in values]

    def known(self, number: float) -> Variable:
        """It is an argument of the compiled code."""
        return known(number)

    def axis(self, name: str, labels: Sequence[Any] | np.ndarray) -> None:
        """It becomes a coordinate of the model."""
        super().axis(name, labels)
        self._graph.add_coord(name, labels)

    def _with_prior(self, name: str, prior: Prior, dims: tuple[str, ...], spread: bool) -> Variable:
        arguments = {key: known(value) for key, value in prior.arguments.items()}
        dist = getattr(pm, prior.dist)
        variable = dist(name, **arguments, dims=dims or None, shape=self.shape(dims))
        variable.tag.is_spread = spread
        return variable

    def _normal(self, name: str, mean: Any, sd: Any, dims: tuple[str, ...], key: str) -> Variable:
        if offset_of := self.offsets.pop(name, None):
            offset = self.with_data_apart(offset_of())
            return self._normal(name, mean + offset, sd, dims, key) - offset
        mean, sd = map(self.with_data_apart, (mean, sd))
        return pm.Normal(name, mean, sd, dims=dims or None, shape=self.shape(dims))

    def _log_normal(
        self, name: str, mean: Any, sd: Any, dims: tuple[str, ...], linear_above: float
    ) -> Variable:
        mean, sd = map(self.with_data_apart, (mean, sd))
        options = {"default_transform": SoftPositive(linear_above)} if linear_above else {}
        return pm.LogNormal(name, mean, sd, dims=dims or None, shape=self.shape(dims), **options)

    def _ln_q_normal(self, name: str, mean: Any, spread: Any, scale: Any) -> Variable:
        mean, spread = map(self.with_data_apart, (mean, spread))
        dist = pm.MvNormal if spread.ndim else pm.Normal
        return dist(name, mean, spread, shape=len(scale), default_transform=_SoftDecay(scale))

    def _reported(self, name: str, value: Any, dims: tuple[str, ...]) -> Variable:
        value, shape = self.with_data_apart(value).astype("float64"), self.shape(dims)
        if value.type.shape != shape:
            value = pt.specify_shape(value + pt.zeros(shape), shape)
        return pm.Deterministic(name, value, dims=dims or None)

    def measured(
        self, name: str, value: Any, observed: np.ndarray, weight: np.ndarray, *dims: str
    ) -> None:
        """An observed variable."""
        which = np.flatnonzero(np.atleast_1d(weight)[: self._counts.get("".join(dims))])
        if which.size:
            sd, observed = 1 / np.atleast_1d(weight)[which], np.atleast_1d(observed)[which]
            chosen = pt.atleast_1d(self.with_data_apart(value))[known(which)]
            pm.Normal(name, chosen, known(sd), observed=known(observed))
