"""Compile generated LLVM code, and call it from numba's.

This takes a tenth of a second where numba would take several, so it needs no cache on disk.
"""

import threading
from typing import Any

from llvmlite import binding, ir
from numba import types

from lga.compiling.simd import operation, target_cpu

_LOCK = threading.Lock()


class MachineCode:
    """`address` gives a function's, which is valid for as long as this object lives."""

    def __init__(self, module: ir.Module) -> None:
        name, features = target_cpu()
        with _LOCK:
            target = binding.Target.from_triple(binding.get_process_triple())
            machine = target.create_target_machine(name, features, opt=3, jit=True)
            parsed = binding.parse_assembly(str(module))
            parsed.verify()
            self._engine = binding.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))


@operation(lambda address, *arguments: types.int64)
def call(builder: Any, address: Any, *arguments: Any) -> Any:
    """In numba's code: call the function at this address, with arrays and 64-bit integers."""
    kind = ir.FunctionType(ir.IntType(64), [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)
