"""A tape must give what XLA gives."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax import lax
from jax.scipy import special

from bayeskappa.machine.player import Player
from bayeskappa.machine.translation import translated

jax.config.update("jax_enable_x64", True)
RNG = np.random.default_rng(0)
TABLE = RNG.uniform(0.2, 2.0, (70, 3, 5))
ROWS = np.array([3, -1, 69, 3, 70, -71, 0], np.int32)  # one twice, and two outside
EDGES = np.array([np.nan, np.inf, -np.inf, 0.0, -1.5, 2.0])


def assert_same(function, *arguments, is_portable=True):
    schedule = translated(function, arguments)
    assert schedule.is_portable == is_portable
    player = Player(pickle.loads(pickle.dumps(schedule)) if is_portable else schedule)
    expected = jax.tree.leaves(jax.jit(function)(*arguments))
    for _ in range(2):  # the first call must leave nothing behind
        for found, right in zip(jax.tree.leaves(player(*arguments)), expected, strict=True):
            digits = 2e-5 if arguments[0].dtype == np.float32 else 1e-11
            np.testing.assert_allclose(found, right, digits, digits, strict=True)


SMOOTH = {
    "arithmetic": lambda x: [-x + x[0] * 2 - 1 / x[:, :1], x**3, x**-2, x**0, x ** x[::-1], x * 1],
    "functions": lambda x: [
        f(x)
        for f in (jnp.exp, jnp.expm1, jnp.log, jnp.log1p, jnp.sqrt, lax.rsqrt, jnp.square, jnp.abs)
    ],
    "special": lambda x: [
        f(x) for f in (jnp.sin, jnp.tanh, special.erf, special.erfc, special.expit, special.gammaln)
    ],
    "choices": lambda x: [
        jnp.where(x > 1, x, x[0]),
        jnp.maximum(x, 1),
        lax.clamp(x[::-1], x, 3 * x[::-1]),
    ],
    "sums": lambda x: (
        [x.sum(axis) for axis in (None, 0, 1, 2, (0, 2))] + [x[:, :1].sum(1), x.max(0)]
    ),
    "views": lambda x: [
        x.T.reshape(15, 70),
        x[::-2, 1:, ::3],
        x[:, 1].reshape(7, 10, 5),
        x.ravel(),
    ],
    "parts": lambda x: [
        jnp.stack(jnp.unstack(x, axis=1), 2),
        jnp.hstack(jnp.split(x, [1, 1], 1)[::-1]),
    ],
    "padding": lambda x: [
        lax.pad(x, x[0, 0, 0], config)
        for config in ([(1, 2, 0), (0, 0, 2), (-1, 3, 0)], [(-3, -4, 0), (0, 0, 0), (0, -1, 0)])
    ],
    "products": lambda x: [
        x[:, 0] @ x[:, 1].T,
        x[:, 0, 0] @ x[:, 1],
        x[:, ::2, 1] @ x[0, :2, 0],
        x[::-1, 0, 0] @ x[:, 1, 1],
        jnp.einsum("bij,bj->bi", x, x[:, 0]),
        jnp.einsum("bij,bik->kij", x, x[..., :2]),
        jnp.outer(x[0, 0], x[:, 0, 0]),
        jnp.ones((4, 70), x.dtype) @ x[:, 0],
    ],
    "rows": lambda x: [x.at[ROWS].get(mode=mode, fill_value=7) for mode in ("clip", "fill")],
    "entries": lambda x: [
        x[ROWS[:3], :, np.array([0, 4, 4])],
        x[:, np.array([[2, 0]])],
        jnp.diag(x[:5, 0]),
    ],
    "added": lambda x: [x.at[ROWS].add(x[:7] ** 2, mode=mode) for mode in ("clip", "drop")],
    "empty": lambda x: [x[:0].sum(0), x[:, :0].sum(2), x[:0, 0].T @ x[:0, 1], jnp.exp(x[:0]), x],
    "types": lambda x: [x.astype("f4").astype("f8") > 1, (x > 1) * x, jnp.arange(70) * x[:, 0, 0]],
}


@pytest.mark.parametrize(
    ("name", "dtype"),
    [*product(SMOOTH, ["f8"]), *product(["special", "products", "rows", "added"], ["f4"])],
)
def test_values_and_gradients(name, dtype):
    def with_gradient(x):
        def total(y):
            return sum(jnp.cos(part * 0.1).sum() for part in SMOOTH[name](y))

        return SMOOTH[name](x), jax.grad(total)(x)

    assert_same(with_gradient, TABLE.astype(dtype))


def test_numbers_that_are_none():
    def compared(x):
        pairs = (jnp.maximum, jnp.minimum, jnp.less, jnp.equal, jnp.not_equal, jnp.divide, jnp.add)
        truths = jnp.isfinite(x), ~(x > 0) | (x < -1) & (x < 0), (x > -9).all(), (x > 9).any()
        return (
            [f(x[:, None], x) for f in pairs],
            truths,
            jnp.log(x),
            jnp.sign(x),
            x * 0,
            x.astype(bool),
        )

    assert_same(compared, EDGES)


def test_integers_of_each_width_and_sign():
    def converted(k):
        return [k.astype(a).astype(b) for a in ("i1", "u4", "i8") for b in ("u1", "i4", "i8", "f8")]

    assert_same(converted, np.arange(-20, 20, dtype="i4"))


def test_an_operation_without_a_rule_is_left_to_xla_and_the_rest_is_not():
    def mixed(x):
        root = jnp.linalg.cholesky(x[:, 0].T @ x[:, 0])
        count = (jnp.r_[jnp.sort(jnp.exp(x[:0, 0, 0])), x[0, 0]] * 9).astype(int)
        return jnp.sort(jnp.cumsum(root, 0).T[::-1]) * 2, lax.div(count, count[::-1]), jnp.exp(root)

    assert_same(mixed, TABLE, is_portable=False)


def test_the_tangent_of_an_integer_takes_no_room():
    assert_same(lambda x: jax.jvp(lambda y: (y[ROWS[:3]], y > 1), (x,), (x,))[1][0], TABLE)
    schedule = translated(jax.grad(lambda k, x: (k * x).sum(), allow_int=True), (ROWS, ROWS * 1.0))
    assert Player(schedule)(ROWS, ROWS * 1.0).dtype == jax.dtypes.float0


def test_a_type_that_no_tape_holds_is_refused():
    with pytest.raises(NotImplementedError, match="complex"):
        translated(lambda x: jnp.abs(jnp.fft.fft(x)), (TABLE,))


MOVES = [
    lambda x: x.T,
    lambda x: x[::-1],
    lambda x: x[..., ::2],
    lambda x: x[None],
    lambda x: x.ravel(),
    lambda x: x.reshape(-1, x.shape[0]),
    lambda x: jnp.broadcast_to(x[..., None], (*x.shape, 2)),
    lambda x: jnp.sin(x) * x[:1],
    lambda x: x + x.sum(-1, keepdims=True) / x.shape[-1],
    lambda x: jnp.concatenate([x, x[:1]]),
    lambda x: jnp.tensordot(jnp.cos(x), x[:, None], (0, 0))[0] / len(x) if x.size < 999 else x,
    lambda x: x[np.array([0, -1, 0])],
]


@given(st.lists(st.sampled_from(MOVES), min_size=3, max_size=7))
def test_any_chain_of_views_and_loops(moves):
    def chain(x):
        for move in moves:
            x = move(x)
        return jnp.sin(x * np.arange(x.size).reshape(x.shape) / x.size).sum(), x

    assert_same(jax.grad(chain, has_aux=True), TABLE[:, :2, :3].copy())


def test_what_depends_on_earlier_arguments_is_worked_out_once_for_each():
    calls = []

    def slow(x):
        calls.append(1)
        return np.asarray(x) * 2

    def function(a, b, x):
        return jax.pure_callback(slow, a, a) + jnp.exp(b).T * x

    a, b, c = TABLE[:5, 0].copy(), TABLE[:5, 1].copy(), TABLE[:5, 2].copy()
    player = Player(translated(function, (a, b, c)))
    for arguments in ((a, b, c), (a, b, a), (a, c, a), (b, c, a), (b, c, b)):
        first, second, x = arguments
        assert player(*arguments) == pytest.approx(2 * first + np.exp(second).T * x)
    assert len(calls) == 2
    with pytest.raises(ValueError, match="shape"):
        player(TABLE, b, c)
    assert player(b, c, b) == pytest.approx(2 * b + np.exp(c).T * b)


def test_threads_do_not_share_their_memory():
    table = RNG.normal(size=(300, 300))
    player = Player(translated(lambda a, x: jnp.sin(a * x).sum(), (table, np.zeros(()))))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda x: player(table, x), factors := np.linspace(0, 1, 40)))
    assert found == pytest.approx([np.sin(table * x).sum() for x in factors])
