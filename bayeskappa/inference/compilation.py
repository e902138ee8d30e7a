"""How JAX compiles: one core for each program, and a cache on disk."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import platformdirs

# A chain has a core to itself, so splitting its operations over threads only costs time.
_CPU_OPTIONS = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_backend_optimization_level": 1,  # compiles sooner, and runs no slower
    "xla_cpu_experimental_ynn_fusion_type": "",  # some of its matrix-vector products take 10 x
}


def configure_jax() -> None:
    """Keep compiled programs in `BAYESKAPPA_CACHE` or the user's cache, unless JAX has a place.

    Programs run in the thread that calls them, where JAX has not yet started otherwise.
    """
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if jax.config.jax_compilation_cache_dir:
        return
    folder = os.environ.get("BAYESKAPPA_CACHE", platformdirs.user_cache_dir("bayeskappa"))
    if folder:
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _are_known(options: dict[str, Any]) -> bool:
    try:
        jax.jit(lambda x: x, compiler_options=options).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:  # XLA renames its options from time to time
        return False
    return True


@cache
def _options() -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    if _are_known(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if _are_known({name: value})}


def jit(function: Callable[..., Any]) -> Any:
    """`jax.jit` with those settings."""
    return jax.jit(function, compiler_options=_options())
