"""One draw of ECICE's unmixing, by a general solver."""

import numpy as np
from scipy import optimize


def plain_unmixing(observation, signatures, scales):
    known = np.isfinite(observation)
    design = ((signatures - observation) / scales)[:, known]
    gram = design @ design.T
    # Given that the fractions sum to 1, the residual is their product with the design.
    total = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": lambda shares: np.ones(4)}
    return optimize.minimize(
        lambda shares: (shares @ gram @ shares, 2 * gram @ shares),
        np.full(4, 0.25),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * 4,
        constraints=total,
        options={"ftol": 1e-11},
    ).x
