"""The best linear estimate from a covariance matrix and some misfits, real or complex."""

import numpy as np

from drift_cloud.lazy import linalg

# Of a row's variance, the least that the rows before it may leave for single precision to resolve it.
_LEAST_PIVOT = 1e-4


def krige(matrix: np.ndarray, misfits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corrections (target, set) for each row of `misfits`, and how much of each target's variance they explain.

    `matrix` is the lower triangle of the misfits' covariance S, with a row k below it for each target. The correction
    is k S⁻¹ misfits, and it explains k S⁻¹ k*. Single precision takes half the time, and serves where it is enough.
    """
    count, is_complex = misfits.shape[1], np.iscomplexobj(matrix)
    variances = matrix.diagonal().real
    for precision in (np.complex64, np.complex128) if is_complex else (np.float32, np.float64):
        # LAPACK reads these rows as columns. So it factors the conjugate of S, and the misfits must be conjugated too.
        columns = np.concatenate([matrix, misfits.conj()], dtype=precision).T
        factor, failure = linalg.get_lapack_funcs("potrf", [columns])(columns[:, :count], clean=False, overwrite_a=True)
        if not failure and (factor.diagonal().real ** 2 > _LEAST_PIVOT * variances).all():
            break
    if failure:
        raise np.linalg.LinAlgError("the covariance of the vectors is not positive definite")
    whitened = linalg.get_blas_funcs("trsm", [columns])(1, factor, columns[:, count:], trans_a=2, overwrite_b=True).T
    of_targets, of_misfits = whitened[: -len(misfits)], whitened[-len(misfits) :]
    parts, correction = of_targets.view(whitened.real.dtype), of_targets @ of_misfits.conj().T
    return correction.astype(matrix.dtype), np.einsum("ij,ij->i", parts, parts).astype(float)
