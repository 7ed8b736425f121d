"""How kernels are compiled and cached. No other module touches Numba's private hooks.

Each hook only saves time or keeps the cache fresh. Where a version of Numba lacks one, its public
API serves instead. With `NUMBA_DISABLE_JIT=1`, kernels run as Python (see `interpretation`).
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event

from orograph.extract.compiler.fingerprint import fingerprint
from orograph.extract.compiler.interpretation import interpreted

Function = TypeVar("Function", bound=Callable[..., Any])


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    """Numba optimises each function, and then again the module that holds it. Once is enough."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with suppress(AttributeError):
            codegen = self.state.targetctx.codegen()
            library, layout = codegen.create_library(function.__qualname__), codegen._data_layout
            library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(function)


_OPTIONS = {"error_model": "numpy", "pipeline_class": _Compiler}


def kernel(function: Function) -> Function:
    """Compile on first use, cache the result, and release the GIL while it runs."""
    if numba.config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    options = _OPTIONS | {"nogil": True, **_if_known(no_cfunc_wrapper=True)}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))
    with suppress(AttributeError):
        _file_by_fingerprint(compiled)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a step that only kernels call, and that allocates and returns no array.

    Without reference counting, passing it arrays in a hot loop costs nothing.
    """
    if numba.config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    lean = _if_known(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
    compiled = numba.njit(**_OPTIONS, **lean)(function)
    # Left alone, Numba compiles the step again for each constant and each width of integer.
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: resolve(_widened(types), named)
    return cast(Function, compiled)


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if a kernel that is not in the cache is compiled during the block."""
    waiting = [notify]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if waiting:  # Numba compiles on one thread at a time
                waiting.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _if_known(**options: bool) -> dict[str, bool]:
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _widened(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(
        numba.int64 if isinstance(plain, numba.types.Integer) and plain.bitwidth < 64 else plain
        for plain in map(numba.types.unliteral, arguments)
    )


def _file_by_fingerprint(compiled: Any) -> None:
    """Numba's own key is the kernel's file, which misses a change to a step in another."""
    cache, function = compiled._cache, compiled.py_func
    load, save, cache_file = cache.load_overload, cache.save_overload, type(cache._cache_file)

    # The fingerprint waits for the first call, by when all that the kernel names is defined.
    def load_overload(signature: Any, context: Any) -> Any:
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        key = fingerprint(compiled)
        with suppress(AttributeError, TypeError):
            cache._cache_file = cache_file(
                cache_path=cache.cache_path, filename_base=f"{name}-{key}", source_stamp=key
            )
        try:
            return load_cached(signature, context)
        except Exception:  # a file that was cut short fails to unpickle in many ways
            with suppress(OSError):
                cache.flush()
            return None

    def load_cached(signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, which a cached kernel does not need.
        with suppress(AttributeError, ImportError, OSError):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return cache._load_overload(signature, context)
        return load(signature, context)

    def save_overload(signature: Any, result: Any) -> None:
        with suppress(OSError):  # on a full disk, the kernel is compiled again next time
            save(signature, result)

    cache.load_overload, cache.save_overload = load_overload, save_overload
