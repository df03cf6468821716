"""Training: several runs scored on held-out days, which choose the settings of a last run on all days."""

import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from drift_cloud.science.ice_type.unet.augmentation import batches
from drift_cloud.science.ice_type.unet.bundle import Bundle, Decision, Scene, TrainingSettings
from drift_cloud.science.ice_type.unet.decisions import best_thresholds, confusion, decide, macro_f1
from drift_cloud.science.ice_type.unet.inference import probabilities
from drift_cloud.science.ice_type.unet.network import UNet, focal_loss

_CHECKS = 4


@dataclass(frozen=True)
class Trained:
    """`confusions` is (seed, true class, predicted class) on the held-out days, with the chosen decision."""

    bundle: Bundle
    confusions: np.ndarray
    f1_by_decision: dict[str, float]
    steps: int


def train(
    scenes: Sequence[Scene], channels: Sequence[str], classes: Sequence[str], settings: TrainingSettings
) -> Trained:
    """From two scenes or more, each with some labels."""
    samples = np.concatenate([scene.features[:, scene.labels >= 0][:, ::7] for scene in scenes], axis=1).astype(float)
    deviation = np.nanstd(samples, axis=1)
    scales = np.nanmean(samples, axis=1), np.where(deviation > 0, deviation, 1), np.full(len(classes), 0.5)
    blank = Bundle(tuple(channels), tuple(classes), *scales, "argmax", settings.width, settings.dropout, {})
    decisions = typing.get_args(Decision)
    stops, thresholds, confusions = [], [], []
    for seed in range(settings.seeds):
        order = [scenes[index] for index in np.random.default_rng(seed).permutation(len(scenes))]
        count = int(np.clip(round(settings.holdout * len(scenes)), 1, len(scenes) - 1))
        held_out, checks = order[:count], list(_fit(order[count:], blank, settings, seed))
        stop = int(np.argmax([macro_f1(_confusion(bundle, held_out, _predict(bundle, held_out))) for bundle in checks]))
        found = _predict(checks[stop], held_out)
        pixels = [
            (chances[:, scene.labels >= 0], scene.labels[scene.labels >= 0])
            for chances, scene in zip(found, held_out, strict=True)
        ]
        thresholds.append(best_thresholds(*(np.concatenate(part, axis=-1) for part in zip(*pixels, strict=True))))
        options = (replace(checks[stop], thresholds=thresholds[-1], decision=decision) for decision in decisions)
        confusions.append([_confusion(bundle, held_out, found) for bundle in options])
        stops.append(stop)
    scores = [float(np.mean([macro_f1(run[index]) for run in confusions])) for index in range(len(decisions))]
    best, stop = int(np.argmax(scores)), sorted(stops)[len(stops) // 2]
    final = next(bundle for index, bundle in enumerate(_fit(scenes, blank, settings, settings.seeds)) if index == stop)
    final = replace(final, decision=decisions[best], thresholds=np.mean(thresholds, axis=0))
    return Trained(
        final, np.array(confusions)[:, best], dict(zip(decisions, scores, strict=True)), _check_steps(settings)[stop]
    )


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


def _confusion(bundle: Bundle, scenes: Sequence[Scene], found: Sequence[np.ndarray]) -> np.ndarray:
    pairs = zip(scenes, found, strict=True)
    return np.asarray(
        sum(
            confusion(scene.labels, decide(chances, scene.features, bundle), len(bundle.classes))
            for scene, chances in pairs
        )
    )
