"""A short cut through Numba for functions that only other compiled functions call.

Numba optimises every function together with all that it calls, and turns it into machine code. For an inner
function that work is thrown away, because each kernel links its own copy and does it all again. So an inner
function stays a draft: LLVM code that is neither optimised nor loaded.
"""

from typing import Any

from numba.core import codegen, compiler


class _Unloaded:
    """Stands in for the engine, which holds nothing of a draft."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Draft(codegen.JITCodeLibrary):
    codegen = _Unloaded()  # type: ignore[assignment]

    def add_ir_module(self, module: Any) -> None:
        # Each function has a slot for its Python environment. An unused one would slow every load.
        for value in module.global_values:
            if value.linkage == "common":
                value.linkage = "linkonce_odr"
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class Drafter(compiler.Compiler):
    """Numba's usual pipeline, into a draft."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Draft(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
