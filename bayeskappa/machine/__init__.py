"""JAX functions on a CPU without XLA's compiler, which would take longer than a small fit.

`translation` records a function on a `tape` of calls to `loops`, most of them NumPy's own. A
`player` runs those without Python. `rows` is for a kernel that must do more in one pass.
"""
