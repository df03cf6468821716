"""The experiment behind the blend's alpha and beta: simulated freezing seasons, with true and with wrong drift."""

import sys

import numpy as np

from drift_cloud.science.age.assimilation import BlendSettings
from drift_cloud.simulate.world import World
from tests.simulators.season import daily_errors, freezing_season

DRIFTS = {"true": 1, "40 % slow": 0.6, "turned by 20 degrees": np.exp(0.35j)}

for seed in map(int, sys.argv[1:] or (2, 3)):
    days = list(freezing_season(World("nh", seed)))
    print(f"Season {seed}: RMS error on average and on the last day, without backscatter")
    for pair in (None, (0.97, 0.05), (0.9, 0.05), (0.9, 0.5), (0.7, 0.05)):
        settings = pair and BlendSettings(alpha=pair[0], beta=pair[1])
        errors = {name: daily_errors(days, factor, settings) for name, factor in DRIFTS.items()}
        figures = "; ".join(f"{name} {daily.mean():.3f}, {daily[-1]:.3f}" for name, daily in errors.items())
        print(f"  alpha, beta {pair or 'advection alone'}: {figures}", flush=True)
