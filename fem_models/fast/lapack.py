"""scipy's own BLAS and LAPACK routines, callable from compiled code without spoiling its disk cache."""

from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address


def _routine(library: str, name: str, arguments: int) -> Any:
    """A Fortran routine, which takes every argument by address."""
    binding.add_symbol(f"trilith_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return types.ExternalFunction(f"trilith_{name}", types.void(*[types.intp] * arguments))


potrf = _routine("lapack", "dpotrf", 5)
trsm = _routine("blas", "dtrsm", 11)
syrk = _routine("blas", "dsyrk", 10)
trsv = _routine("blas", "dtrsv", 8)
gemv = _routine("blas", "dgemv", 11)
