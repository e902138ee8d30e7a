import jax.numpy as jnp
import numpy as np
import pytest

from bayeskappa.inference import compilation
from bayeskappa.inference.compilation import Compiled

X = np.ones(3, np.float32)


def times(factor, key, x=X):
    return Compiled(lambda: lambda y: factor * y, key).like(x)(x)[0]


def test_a_kept_program_is_found_by_its_key_and_its_shapes(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESKAPPA_CACHE", str(tmp_path))
    cases = (2, "a"), (3, "a"), (4, "b"), (5, ""), (6, ""), (7, "a", X[:2])
    assert [times(*case) for case in cases] == [2, 2, 4, 5, 6, 7]


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b.replace(b"\0\0\0@", b"\0\0\0A")])
def test_a_damaged_program_is_made_again(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESKAPPA_CACHE", str(tmp_path))
    times(2, "a")
    (file,) = (tmp_path / "programs").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [times(7, "a"), times(8, "a")] == [7, 7]


@pytest.mark.parametrize("error", [OSError, NotImplementedError])
def test_xla_takes_over_where_a_tape_cannot_run(error, monkeypatch):
    def refuse(*_):
        raise error

    monkeypatch.setattr(compilation, "Player", refuse)
    function = Compiled(lambda: lambda a, x: {"sum": jnp.sum(a * x)}, "").like(X, X)
    found = [function(a, X)["sum"] for a in (X, X, 2 * X)]
    assert found == [3, 3, 6]
    assert isinstance(found[0], np.ndarray)
