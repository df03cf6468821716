"""Training: several runs, each calibrated and scored on days that it held out.

One of them is kept. A last run on all days, as the ATBD has it, would leave none to calibrate it on, and one network's
calibration does not fit another.
"""

import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from drift_cloud.science.ice_type.unet.augmentation import batches
from drift_cloud.science.ice_type.unet.bundle import UNLABELLED, Bundle, Decision, Scene, TrainingSettings
from drift_cloud.science.ice_type.unet.calibration import fit_calibration
from drift_cloud.science.ice_type.unet.decisions import best_thresholds, confusion, decide, macro_f1
from drift_cloud.science.ice_type.unet.holdout import held_out_days, split
from drift_cloud.science.ice_type.unet.inference import probabilities
from drift_cloud.science.ice_type.unet.network import UNet, focal_loss

_CHECKS = 4
_DECISIONS = typing.get_args(Decision)


@dataclass(frozen=True)
class Trained:
    """`confusions` is (seed, true class, predicted class) on the held-out days, with the chosen decision.

    `held_out` is (seed, scene).
    """

    bundle: Bundle
    confusions: np.ndarray
    f1_by_decision: dict[str, float]
    steps: int
    held_out: np.ndarray

    @property
    def f1(self) -> float:
        return self.f1_by_decision[self.bundle.decision]


@dataclass(frozen=True)
class _Run:
    bundle: Bundle
    steps: int
    confusions: dict[Decision, np.ndarray]


def train(
    scenes: Sequence[Scene],
    channels: Sequence[str],
    classes: Sequence[str],
    settings: TrainingSettings,
    hemisphere: str = "nh",
) -> Trained:
    """From two scenes or more, each with some labels. It takes no notice of `settings.candidates`."""
    samples = np.concatenate([scene.features[:, scene.labels >= 0][:, ::7] for scene in scenes], axis=1).astype(float)
    deviation = np.nanstd(samples, axis=1)
    scales = np.nanmean(samples, axis=1), np.where(deviation > 0, deviation, 1), np.full(len(classes), 0.5)
    blank = Bundle(tuple(channels), tuple(classes), *scales, "argmax", settings.width, settings.dropout, {}, hemisphere)
    held_out = held_out_days([scene.day for scene in scenes], hemisphere, settings)
    runs = [_run(*split(scenes, mask), blank, settings, seed) for seed, mask in enumerate(held_out)]
    scores = {name: float(np.mean([macro_f1(run.confusions[name]) for run in runs])) for name in _DECISIONS}
    decision = max(scores, key=scores.__getitem__)
    # The best score may only mean the easiest days, and a calibration on those would be too sure.
    kept = sorted(runs, key=lambda run: macro_f1(run.confusions[decision]))[len(runs) // 2]
    confusions = np.array([run.confusions[decision] for run in runs])
    return Trained(replace(kept.bundle, decision=decision), confusions, scores, kept.steps, held_out)


def _run(
    known: Sequence[Scene], held_out: Sequence[Scene], blank: Bundle, settings: TrainingSettings, seed: int
) -> _Run:
    if least := settings.pseudolabel_probability:
        teacher = _run(known, held_out, blank, settings.changed({"pseudolabel_probability": None}), seed).bundle
        # Only the training days get pseudolabels, so that none is ever scored or used to calibrate.
        known = [pseudolabelled(scene, probabilities(teacher, scene.features)[0], least) for scene in known]
    checks = list(_fit(known, blank, settings, seed))
    stop = int(np.argmax([macro_f1(_confusion(bundle, held_out, _predict(bundle, held_out))) for bundle in checks]))
    bundle = replace(checks[stop], calibration=fit_calibration(*_labelled(held_out, _predict(checks[stop], held_out))))
    found = _predict(bundle, held_out)
    bundle = replace(bundle, thresholds=best_thresholds(*_labelled(held_out, found)))
    confusions = {name: _confusion(replace(bundle, decision=name), held_out, found) for name in _DECISIONS}
    return _Run(bundle, _check_steps(settings)[stop], confusions)


def pseudolabelled(scene: Scene, probability: np.ndarray, least: float) -> Scene:
    sure = (scene.labels == UNLABELLED) & (probability.max(axis=0) >= least)
    return replace(scene, labels=np.where(sure, probability.argmax(axis=0), scene.labels).astype(scene.labels.dtype))


def _check_steps(settings: TrainingSettings) -> list[int]:
    return sorted({max(settings.steps * check // _CHECKS, 1) for check in range(1, _CHECKS + 1)})


def _fit(scenes: Sequence[Scene], blank: Bundle, settings: TrainingSettings, seed: int) -> Iterator[Bundle]:
    """The bundle as it stands at each check."""
    classes = len(blank.classes)
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        network = UNet(len(blank.channels), classes, blank.width, blank.dropout)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=settings.weight_decay)
    random, stream = torch.Generator().manual_seed(seed), batches(scenes, blank, settings, np.random.default_rng(seed))
    for step in range(1 - settings.pretraining_steps, settings.steps + 1):
        inputs, labels, seasons = map(torch.from_numpy, next(stream))
        outputs = network(inputs, network.dropout_masks(len(inputs), random))
        if step > 0:
            loss = focal_loss(outputs[:, :classes], labels, settings.focal_gamma)
        else:
            angle = 2 * torch.pi * seasons
            loss = torch.nn.functional.mse_loss(outputs[:, classes:], torch.stack([angle.sin(), angle.cos()], 1))
        optimiser.param_groups[0]["lr"] = (
            settings.learning_rate * np.cos(np.pi / 2 * max(step - 1, 0) / settings.steps) ** 2
        )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        if step in _check_steps(settings):
            yield replace(blank, weights={name: values.numpy().copy() for name, values in network.state_dict().items()})


def _predict(bundle: Bundle, scenes: Sequence[Scene]) -> list[np.ndarray]:
    return [probabilities(bundle, scene.features)[0] for scene in scenes]


def _labelled(scenes: Sequence[Scene], found: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities (class, pixel) and the labels of the pixels that have one."""
    return (
        np.hstack([chances[:, scene.labels >= 0] for scene, chances in zip(scenes, found, strict=True)]),
        np.hstack([scene.labels[scene.labels >= 0] for scene in scenes]),
    )


def _confusion(bundle: Bundle, scenes: Sequence[Scene], found: Sequence[np.ndarray]) -> np.ndarray:
    pairs = zip(scenes, found, strict=True)
    return np.asarray(
        sum(
            confusion(scene.labels, decide(chances, scene.features, bundle), len(bundle.classes))
            for scene, chances in pairs
        )
    )
