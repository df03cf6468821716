"""How kernels are compiled: serial, without the GIL, and cached where a cache can be written."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import locket
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Result = TypeVar("Result")

# No kernel is passed as a function pointer, so none needs the wrapper for that.
_ALWAYS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FILLING = {"_nrt": False, "fastmath": {"contract", "nsz", "arcp"}}
_LONGEST_WAIT_SECONDS = 120


def _source_digest() -> str:
    """Of all that a kernel can see: the science, and the modules beside that folder."""
    science = Path(__file__).parent
    paths = sorted([*science.rglob("*.py"), *science.parent.glob("*.py")])
    return hashlib.blake2b(b"".join(path.read_bytes() for path in paths), digest_size=6).hexdigest()


_SOURCE_DIGEST = _source_digest()


def _compile(function: Callable[..., Result], **options: Any) -> Callable[..., Result]:
    options |= _ALWAYS
    # numba names a kernel's cache for this. By itself it notices a change to the kernel's own file, and not to another
    # kernel or a constant that is compiled into it.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # numba found no writable folder, as on a read-only image.
        return cast(Callable[..., Result], numba.njit(**options)(function))
    lock_file = os.path.join(dispatcher.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
    dispatcher.compile = partial(_in_one_process, dispatcher.compile, lock_file)
    return cast(Callable[..., Result], dispatcher)


def _in_one_process(compile_or_load: Callable[[Any], Any], lock_file: str, signature: Any) -> Any:
    """On a first run every worker wants the same kernel. One compiles it, and the others then find it in the cache."""
    # numba's own lock comes first, as it does when one kernel calls another; else two threads could deadlock.
    with global_compiler_lock, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, locket.LockError):
            stack.enter_context(locket.lock_file(lock_file, timeout=_LONGEST_WAIT_SECONDS))
        return compile_or_load(signature)


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with strict floating point."""
    return _compile(function)


def inlined_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with strict floating point, and into each kernel that calls it, whose constants then simplify it."""
    return _compile(function, forceinline=True)


def summing_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with leave to reorder sums, so that they vectorise, and to be inlined. NaN keeps its meaning."""
    return _compile(function, forceinline=True, fastmath={"reassoc", "contract", "nsz", "arcp"})


def filling_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile one that makes no array and returns none. It counts no references, so it compiles and runs faster."""
    return _compile(function, **_FILLING)


def inner_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """A part of a filling kernel, which is cached with it. Python cannot call it, and no time goes on letting it."""
    return cast(Callable[..., Result], register_jitable(forceinline=True, **_FILLING, **_ALWAYS)(function))
