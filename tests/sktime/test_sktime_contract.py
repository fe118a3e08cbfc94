import pytest
from sktime.utils.estimator_checks import check_estimator

from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster, RiccatiLangevinForecaster

# The two forecasters share their code, so each takes one of the two sets of parameters.
DEFAULTS, POOLED = RiccatiAR1Forecaster.get_test_params()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "checked",
    [RiccatiAR1Forecaster(**DEFAULTS), RiccatiLangevinForecaster(**POOLED), NoiseExtractor],
    ids=["AR1", "Langevin", "extractor"],
)
def test_every_check_passes(checked):
    results = check_estimator(checked, verbose=False)
    assert len(results) > 50
    assert any(name.startswith("test_constructor") for name in results)  # the checks of the class run too
    assert not {name: result for name, result in results.items() if isinstance(result, Exception)}
