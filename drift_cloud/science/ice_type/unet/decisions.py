"""From class probabilities (class, row, column) to one class for each pixel, and the scores of the result."""

import itertools

import numpy as np

from drift_cloud.lazy import special
from drift_cloud.science.ice_type.unet.bundle import Bundle

_CRF_RADIUS, _CRF_ITERATIONS, _CRF_STRENGTH, _CRF_CONTRAST_SIGMAS = 2, 4, 3.0, 1.0
_THRESHOLDS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8)


def decide(probability: np.ndarray, features: np.ndarray, bundle: Bundle) -> np.ndarray:
    """With thresholds, the class that passes its own by the largest factor."""
    if bundle.decision == "crf":
        probability = random_field(probability, bundle.normalised(features)[: len(features)])
    return np.asarray(
        (probability / bundle.thresholds[:, None, None] if bundle.decision == "thresholds" else probability).argmax(
            axis=0
        )
    )


def random_field(probability: np.ndarray, image: np.ndarray) -> np.ndarray:
    """Mean-field inference in a conditional random field, in which near pixels that look alike tend to agree."""
    offsets = [offset for offset in itertools.product(range(-_CRF_RADIUS, _CRF_RADIUS + 1), repeat=2) if any(offset)]

    def neighbours(field: np.ndarray) -> list[np.ndarray]:
        padded, (rows, columns) = np.pad(field, [(0, 0), *[(_CRF_RADIUS, _CRF_RADIUS)] * 2], "edge"), field.shape[1:]
        return [padded[:, _CRF_RADIUS + down :, _CRF_RADIUS + right :][:, :rows, :columns] for down, right in offsets]

    pulls = [
        np.exp(-((other - image) ** 2).mean(axis=0) / (2 * _CRF_CONTRAST_SIGMAS**2)) for other in neighbours(image)
    ]
    evidence, belief = np.log(probability + 1e-9), probability
    for _ in range(_CRF_ITERATIONS):
        support = sum(pull * other for pull, other in zip(pulls, neighbours(belief), strict=True))
        belief = special.softmax(evidence + _CRF_STRENGTH / len(offsets) * support, axis=0)
    return belief


def confusion(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Counts by true class and predicted class, of the labelled pixels."""
    known = labels >= 0
    return np.bincount(labels[known].astype(int) * classes + predicted[known], minlength=classes**2).reshape(
        classes, classes
    )


def macro_f1(counts: np.ndarray) -> float:
    """Over the classes that occur or are predicted."""
    total = counts.sum(axis=0) + counts.sum(axis=1)
    return float(np.mean(2 * np.diag(counts)[total > 0] / total[total > 0]))


def best_thresholds(probability: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Class by class, for the macro F1 of labelled pixels: `probability` is (class, pixel)."""
    thresholds = np.full(len(probability), _THRESHOLDS[0])
    for index in range(len(thresholds)):
        scores = []
        for thresholds[index] in _THRESHOLDS:
            scores.append(
                macro_f1(confusion(labels, (probability / thresholds[:, None]).argmax(axis=0), len(thresholds)))
            )
        thresholds[index] = _THRESHOLDS[int(np.argmax(scores))]
    return thresholds
