"""The U-Net with its default training, beside gradient-boosted trees on single pixels, on unseen simulated scenes."""

import time

from drift_cloud.science.ice_type.unet.bundle import TrainingSettings
from drift_cloud.science.ice_type.unet.decisions import macro_f1
from drift_cloud.science.ice_type.unet.training import train
from tests.type_scenes import CHANNELS, CLASSES, network_f1, per_pixel_f1, scene

known, unseen = [scene(seed, 160) for seed in range(12)], [scene(seed, 160) for seed in range(100, 106)]
began = time.perf_counter()
trained = train(known, CHANNELS, CLASSES, TrainingSettings())
print(f"Four trainings in {time.perf_counter() - began:.0f} s; decision {trained.bundle.decision}")
print("Held-out macro F1 by seed:", [round(macro_f1(counts), 3) for counts in trained.confusions])
print(f"Unseen scenes: U-Net {network_f1(trained.bundle, unseen):.3f}, per pixel {per_pixel_f1(known, unseen):.3f}")
