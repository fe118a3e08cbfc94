import pytest
from sktime.utils.estimator_checks import check_estimator

from skcare.forecasting import NoiseExtractor, RiccatiAR1Forecaster, RiccatiLangevinForecaster


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cls", [RiccatiAR1Forecaster, RiccatiLangevinForecaster, NoiseExtractor])
def test_every_check_passes(cls):
    results = check_estimator(cls, verbose=False)
    assert len(results) > 50
    assert not {name: result for name, result in results.items() if isinstance(result, Exception)}
