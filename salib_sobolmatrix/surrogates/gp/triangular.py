"""Cholesky factors and their inverses, by LAPACK. Every matrix is its lower triangle.

SciPy's Python wrappers hold the GIL, so that threads would take turns. This calls the same routines
as SciPy publishes them for compiled code. They take a matrix in C's order as its transpose.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from ..._typing import Array


def factorise(matrix: Array) -> bool:
    """Overwrite A with L, where A = L L'. False if round-off makes A indefinite."""
    return _in_place("potrf", matrix)


def inverse(factor: Array, single: bool = False) -> Array:
    """A^-1 from L, in `single` precision if that will do."""
    _in_place("potri", found := factor.astype(np.float32 if single else float))
    return found.astype(float, copy=False)


def inverse_factor(factor: Array) -> Array:
    """L^-1, with zeros above its diagonal."""
    _in_place("trtri", root := np.tril(factor), b"N")
    return root


def times(triangle: Array, rows: Array) -> Array:
    """L times each of the `rows`, (n, U), in half the time of a full product."""
    return _on_rows("dtrmm", triangle, rows)


def over(triangle: Array, rows: Array) -> Array:
    """L^-1 times each of the `rows`, (n, U)."""
    return _on_rows("dtrsm", triangle, rows)


def _in_place(name: str, matrix: Array, *options: bytes) -> bool:
    size, status = _size(matrix), ctypes.c_int()
    routine = _routine({"d": "d", "f": "s"}[matrix.dtype.char] + name, 5 + len(options))
    routine(b"U", *options, size, matrix.ctypes.data, size, ctypes.byref(status))
    return not status.value


def _on_rows(name: str, triangle: Array, rows: Array) -> Array:
    triangle, found = np.asarray(triangle, float), np.array(rows, float, order="C")
    if found.shape[1:] != triangle.shape[1:]:
        raise ValueError(f"Rows {found.shape} do not fit a matrix {triangle.shape}.")
    size, one = _size(triangle), ctypes.byref(ctypes.c_double(1))
    arrays = triangle.ctypes.data, size, found.ctypes.data, size
    _routine(name, 11)(b"L", b"U", b"T", b"N", size, _integer(len(found)), one, *arrays)
    return found


def _size(matrix: Array) -> Any:
    if matrix.shape != (len(matrix),) * 2 or not (matrix.size and matrix.flags.c_contiguous):
        raise ValueError("LAPACK needs a square matrix in C's order.")
    return _integer(len(matrix))


def _integer(value: int) -> Any:
    return ctypes.byref(ctypes.c_int(value))


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    api, text, pointer = ctypes.pythonapi, ctypes.c_char_p, ctypes.c_void_p
    signature = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    find = ctypes.PYFUNCTYPE(pointer, ctypes.py_object, text)(("PyCapsule_GetPointer", api))
    return ctypes.CFUNCTYPE(None, *[pointer] * arguments)(find(capsule, signature))
