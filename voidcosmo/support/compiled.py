"""Compiling kernels with numba, and keeping them outside the installation.

numba's own cache lies beside the source, where pip does not remove it, and it goes stale when a
kernel or a constant in another file changes. Ours is named for all that a kernel is made from.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching
from numba.core.registry import CPUDispatcher

from .files import cache_folder

OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}
CACHE_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


def _frozen_text(value: object) -> str:
    """What numba copies into a kernel that uses this global: a constant, or a record's layout."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.tolist()}"
    if isinstance(value, tuple):
        return str([_frozen_text(item) for item in value])
    if isinstance(value, int | float | str | np.generic):
        return repr(value)
    if isinstance(value, type) and issubclass(value, tuple):
        return f"{value.__module__} {inspect.signature(value).parameters.keys()}"
    return ""


def source_digest(function: Callable[..., Any]) -> str:
    """Of a kernel's file, its constants, and likewise each file whose kernels that file uses."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK} {OPTIONS}".encode())
    modules = [inspect.getmodule(function)]
    for module in modules:
        if module is None:
            raise OSError("the kernel has no file")
        digest.update(module.__name__.encode() + Path(inspect.getfile(module)).read_bytes())
        for name, value in sorted(vars(module).items()):
            if isinstance(value, _Kernel):
                if (home := inspect.getmodule(value.py_func)) not in modules:
                    modules.append(home)
            elif not name.startswith("__"):
                digest.update(_frozen_text(value).encode())
    return digest.hexdigest()[:20]


def kernel_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / "kernels"


class _Locator:
    """Tells numba where a kernel is kept. The folder's name already says what it is made from."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file  # numba names it in a warning.
        self.line = function.__code__.co_firstlineno
        self.folder = kernel_folder() / f"{function.__module__}-{source_digest(function)}"

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.folder).close()

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return str(self.line)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]


class _Cache(caching.FunctionCache):
    """It only ever saves time: a folder that is full, read-only or damaged means compiling."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(*CACHE_FAULTS):
            return super().load_overload(signature, context)
        with contextlib.suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(*CACHE_FAULTS):
            super().save_overload(signature, compiled)


class _Kernel(CPUDispatcher):
    _cache: Any

    def compile(self, signature: Any) -> Any:
        # The cache is found at the first call, when the kernel's module is whole.
        if not isinstance(self._cache, _Cache):
            with contextlib.suppress(OSError, RuntimeError):  # No source, or no home folder.
                self._cache = _Cache(self.py_func)
        return super().compile(signature)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile without the interpreter's lock, and cache the result if anywhere is writable."""
    if numba.config.DISABLE_JIT:
        return function
    return _Kernel(function, locals={}, targetoptions=dict(OPTIONS))
