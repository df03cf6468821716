"""A focal loss leaves probabilities too near the middle. A multinomial logistic regression corrects them:

    calibrated logits = matrix @ (logits - their mean, p, 4 p (1 - p), 10 p (1 - p) (2 p - 1), 1)

where p is the raw softmax. The distortion is not linear in the logits, and the cubic in p lets the correction bend.
Its factors bring each term to a size of about 1.
"""

import numpy as np
import torch
from torch.nn import functional

_MOST_PIXELS, _PENALTY = 1_000_000, 1e-5


def calibrated_logits(logits: torch.Tensor, matrix: torch.Tensor) -> torch.Tensor:
    """The classes lie along the second axis."""
    return torch.einsum("ct,nt...->nc...", matrix, _terms(logits))


def fit_calibration(probability: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The matrix of least cross-entropy, from a network's `probability` (class, pixel) where it was not trained.

    A small penalty draws it to a plain scaling, so that it stays finite if a class is never mistaken. A class that the
    labels lack takes no part and is only scaled, or the fit would learn never to give it.

    It cannot make up for a weak network: one that is trained too briefly stays unsure of pure ice.
    """
    classes, chosen = len(probability), np.random.default_rng(0).permutation(len(labels))[:_MOST_PIXELS]
    terms = _terms(torch.from_numpy(probability[None, :, chosen]).contiguous().double().clamp(min=1e-30).log())
    present, truth = map(torch.from_numpy, np.unique(labels[chosen].astype(int), return_inverse=True))
    identity = torch.eye(classes, terms.shape[1]).double()
    log_scale, departure = (torch.zeros(shape).double().requires_grad_() for shape in ((), identity.shape))
    optimiser = torch.optim.LBFGS([log_scale, departure], max_iter=100, line_search_fn="strong_wolfe")

    def matrix() -> torch.Tensor:
        return log_scale.exp() * identity + departure

    def cost() -> torch.Tensor:
        optimiser.zero_grad()
        loss = functional.cross_entropy((matrix()[present] @ terms[0])[None], truth[None]) + _PENALTY * (
            log_scale**2 + (departure**2).sum()
        )
        loss.backward()
        return loss

    optimiser.step(cost)
    return matrix().detach().float().numpy()


def _terms(logits: torch.Tensor) -> torch.Tensor:
    raw = logits.softmax(1)
    hump = 4 * raw * (1 - raw)
    centred, ones = logits - logits.mean(1, keepdim=True), torch.ones_like(raw[:, :1])
    return torch.cat([centred, raw, hump, 2.5 * hump * (2 * raw - 1), ones], 1)
