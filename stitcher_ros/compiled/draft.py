"""A short cut through Numba for functions that only other compiled functions call.

Numba optimises every function together with all that it calls, and turns it into machine code. For an inner
function that work is thrown away, because each kernel links its own copy and does it all again. So an inner
function stays a draft: LLVM code that is neither optimised nor loaded.
"""

from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import codegen, compiler, types
from numba.core.typing.templates import infer_global

_registered: list[Any] = []  # Numba refers to them only weakly.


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


class _Program(codegen.JITCodeLibrary):
    """A kernel, with its own private copy of each draft. LLVM may then change how those are called.

    So they must have no symbol. The engine would bind other code's calls even to one with internal linkage.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN") and function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.private
        if hasattr(self._codegen, "_mpm_full"):  # Before Numba 0.62.
            super()._optimize_final_module()
        else:  # Numba optimises twice, the first time for reference counts. A kernel has none.
            manager, builder = self._codegen._module_pass_manager()
            manager.run(self._final_module, builder)


class Linker(compiler.Compiler):
    """Numba's usual pipeline, into a program."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Program(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


OPTIONS = {"_nrt": False, "pipeline_class": Drafter}
KERNEL_OPTIONS = {"_nrt": False, "pipeline_class": Linker, "no_cfunc_wrapper": True}


def register(function: Any, **options: Any) -> None:
    """Have compiled code that calls a plain function link a draft of it."""
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS, **options)(function)
    # Numba would compile it afresh for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    infer_global(function, types.Dispatcher(compiled))
    _registered.append(compiled)
