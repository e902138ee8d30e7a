"""Machine code from llvmlite, the back end of Numba. Numba itself would take seconds over it."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

BYTE, INT, LONG, POINTER = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.PointerType()
# That of NumPy's strided loops: a context, the arrays, their sizes, their strides, and more data.
LOOP = ir.FunctionType(INT, [POINTER] * 5)

_engines: list[Any] = []  # they own the code
_compiling = Lock()


def begin(name: str, kind: Any = LOOP, module: Any = None) -> ir.IRBuilder:
    """What writes a new function."""
    return ir.IRBuilder(ir.Function(module or ir.Module(), kind, name).append_basic_block())


def at(code: ir.IRBuilder, address: Any, offset: Any) -> Any:
    """So many bytes further."""
    return code.gep(
        address, [LONG(offset) if isinstance(offset, int) else offset], source_etype=BYTE
    )


@contextmanager
def counting(code: ir.IRBuilder, count: Any, step: int = 1) -> Iterator[Any]:
    """A loop from 0, which runs at least once."""
    before, body = code.block, code.append_basic_block()
    code.branch(body)
    code.position_at_end(body)
    index = code.phi(LONG)
    index.add_incoming(LONG(0), before)
    yield index
    following, after = code.add(index, LONG(step)), code.append_basic_block()
    index.add_incoming(following, code.block)
    code.cbranch(code.icmp_signed("<", following, count), body, after)
    code.position_at_end(after)


def assemble(module: ir.Module) -> dict[str, int]:
    """The address of each function. A system that denies executable memory raises OSError."""
    with _compiling:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=2, jit=True
        )
        parsed = llvm.parse_assembly(str(module))
        parsed.verify()
        _engines.append(engine := llvm.create_mcjit_compiler(parsed, machine))
        engine.finalize_object()
        return {f.name: engine.get_function_address(f.name) for f in module.functions}
