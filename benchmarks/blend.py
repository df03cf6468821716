"""The experiment behind the blend's alpha and beta, on a simulated freeze-up whose drift product is too slow."""

import numpy as np

from drift_cloud.science.age.assimilation import BlendSettings, assimilate
from drift_cloud.science.age.model import AgeModel, Observation
from drift_cloud.science.age.motion import Vectors
from drift_cloud.science.age.settings import AgeSettings
from drift_cloud.simulate.freeze_up import DRIFT_FACTOR, FreezeUp


def errors(truth, seen, settings):
    """Each day's RMS error of the multiyear fraction over the ice."""
    model = AgeModel("nh", AgeSettings(), {"land": ~truth.sea})
    for day, features in zip(truth.days, seen, strict=True):

        def analyse(forecast, concentration, features=features, day=day):
            cells, analysis = concentration > 0.15, forecast.copy()
            analysis[cells] = assimilate(forecast[cells], features[cells], settings, day.toordinal())
            return analysis

        drift = DRIFT_FACTOR * truth.world.displacement(truth.world.grid.positions(), day)
        vectors, ice = [Vectors(truth.world.grid, drift, 1.0, None, 1.0)], truth.concentration(day)
        found = model.step(day, vectors, Observation(ice, None), analyse if settings else None)["multiyear_fraction"]
        yield np.sqrt(np.mean((found - truth.multiyear[day])[ice > 0.5] ** 2))


truth = FreezeUp(40, seed=7)
seen = [np.stack(list(truth.observe(day).values()), axis=-1) for day in truth.days]
for pair in (None, (0.97, 0.05), (0.9, 0.05), (0.9, 0.2), (0.8, 0.2), (0.5, 0.5)):
    daily = list(errors(truth, seen, pair and BlendSettings(alpha=pair[0], beta=pair[1])))
    print(f"alpha, beta {pair or 'advection alone'}: mean error {np.mean(daily):.3f}, worst {max(daily):.3f}")
