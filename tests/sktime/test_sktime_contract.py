import pytest
from sktime.utils.estimator_checks import check_estimator

from skcare import RiccatiAR1Estimator
from skcare.features import DriftFeatures
from skcare.forecasting import NoiseExtractor, NoisePipeline, RiccatiAR1Forecaster, RiccatiLangevinForecaster

# The checks are of the adapters, so they name a noise, which is quicker. The two forecasters share their code.
CHECKED = {
    "AR1": RiccatiAR1Forecaster(noise="white"),
    "Langevin": RiccatiLangevinForecaster(noise="white", pool=True),
    "extractor": NoiseExtractor(RiccatiAR1Estimator(noise="white")),
    "pipeline": NoisePipeline.create_test_instance(),
    "features": DriftFeatures,
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CHECKED)
def test_every_check_passes(name):
    results = check_estimator(
        CHECKED[name], verbose=False, tests_to_exclude=CHECKED[name].get_class_tag("tests:skip_by_name")
    )
    assert len(results) > 50
    assert any(check.startswith("test_constructor") for check in results)  # the checks of the class run too
    assert not {check: result for check, result in results.items() if isinstance(result, Exception)}
