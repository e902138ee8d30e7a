"""From a JAX function to a tape. Any one operation without a rule is left to XLA."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from bayeskappa.machine.loops import of_ufunc
from bayeskappa.machine.primitives import RULES
from bayeskappa.machine.rows import KERNELS
from bayeskappa.machine.schedule import Schedule, scheduled
from bayeskappa.machine.tape import Call, Tape
from bayeskappa.machine.views import View

_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr", "custom_vjp_call": "call_jaxpr"}


def _by_rule(tape: Tape, equation: Any, inputs: list[View]) -> Sequence[View] | None:
    name, given = equation.primitive.name, equation.params
    if name in _CALLS:
        return _recorded(tape, given[_CALLS[name]], inputs)
    if name == "platform_index":
        suits = [names is None or "cpu" in names for names in given["platforms"]]
        return [tape.constant(suits.index(True), equation.outvars[0].aval.dtype)]
    if name == "cond" and (branch := tape.number(inputs[0])) is not None:
        return _recorded(tape, given["branches"][branch], inputs[1:])
    if name in RULES:
        with suppress(NotImplementedError):
            found = RULES[name](tape, equation.outvars[0].aval.shape, *inputs, **given)
            return [found] if isinstance(found, View) else found
    return None


def _outputs(tape: Tape, equation: Any, inputs: list[View]) -> Sequence[View]:
    expected = [(variable.aval.shape, variable.aval.dtype) for variable in equation.outvars]
    found = _by_rule(tape, equation, inputs)
    # NumPy's types differ in places, as in the quotient of two integers.
    if found is not None and [(view.shape, view.dtype) for view in found] == expected:
        return found
    outputs = tuple(tape.new(*kind, in_rows=True) for kind in expected)
    if kernel := KERNELS.get(equation.params.get("target_name", "")):
        rows = tuple(map(tape.in_rows, inputs))
        tape.record(Call(kernel, rows, outputs, tuple((*v.shape, 1)[0] for v in rows + outputs)))
    else:
        function = jax.jit(lambda *arrays: equation.primitive.bind(*arrays, **equation.params))
        tape.record(Call(function, tuple(inputs), outputs))
    return outputs


def _recorded(tape: Tape, closed: Any, inputs: Sequence[View]) -> list[View]:
    jaxpr, given = closed.jaxpr, [*map(tape.constant, closed.consts), *inputs]
    views = dict(zip([*jaxpr.constvars, *jaxpr.invars], given, strict=True))

    def view_of(atom: Any) -> View:
        if isinstance(atom, Literal):
            return tape.constant(atom.val, getattr(atom.aval, "dtype", None))
        return views[atom]

    for equation in jaxpr.eqns:
        outputs = _outputs(tape, equation, [*map(view_of, equation.invars)])
        views.update(zip(equation.outvars, outputs, strict=True))
    return [*map(view_of, jaxpr.outvars)]


def translated(function: Callable[..., Any], example: tuple[Any, ...]) -> Schedule:
    """For arguments like the `example`. Raises NotImplementedError if no tape can hold it."""
    of_ufunc("add", *[np.dtype(float)] * 3)  # without NumPy's loops, all would be left to XLA
    closed, results = jax.make_jaxpr(function, return_shape=True)(*example)
    tape = Tape()
    arguments = [
        [tape.new(leaf.shape, leaf.dtype, True, stage) for leaf in jax.tree.leaves(argument)]
        for stage, argument in enumerate(example)
    ]
    outputs = _recorded(tape, closed, [view for views in arguments for view in views])
    return scheduled(tape, arguments, outputs, jax.tree.structure(results))
