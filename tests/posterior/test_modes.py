"""Moving the poles of a drift, and what becomes of a drift that was moved too far."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from skcare import RiccatiAR1Estimator, RiccatiLangevinEstimator
from skcare._estimators.base import state_of
from skcare.simulate import simulate_ar1
from tests.truth import assert_allclose, quiet

pytestmark = quiet
PHI = np.diag([0.8, 0.65, 0.5, 0.35, 0.2]) + 0.3 * np.eye(5, k=1)
PHI[3:, 3:] = [[0.3, 0.3], [-0.3, 0.3]]
X = simulate_ar1(5000, PHI, random_state=0)


@pytest.mark.parametrize("cls", [RiccatiAR1Estimator, RiccatiLangevinEstimator])
def test_fast_modes_that_are_made_slow_do_not_integrate_each_other(cls):
    model = state_of(cls(noise="white", structure="general").fit(X)).model
    modes = model.posterior.modes
    poles = np.linspace(0.999, 0.9987, len(modes.poles))
    drift = model.estimation.moved(modes, model.fit.drift, poles)
    phi = linalg.expm(-drift) if cls is RiccatiLangevinEstimator else np.eye(5) - drift

    assert_allclose(np.sort(np.abs(np.linalg.eigvals(phi))), np.sort(poles[modes.owners]), rtol=1e-6)
    # No power of a matrix with stable poles exceeds the condition number of its eigenvectors.
    assert np.linalg.norm(np.linalg.matrix_power(phi, 1000), 2) < np.linalg.cond(np.linalg.eig(model.phi)[1])


def test_only_a_repaired_drift_that_is_far_less_likely_has_failed():
    general, symmetric = (
        state_of(RiccatiAR1Estimator(noise="white", structure=each).fit(X)).model for each in ("general", "symmetric")
    )
    repaired = replace(general.fit, status="repaired")
    wrong = replace(repaired, drift=0.001 * np.eye(5))
    assert general.estimation.has_failed_beside(wrong, symmetric.fit)
    assert not general.estimation.has_failed_beside(repaired, symmetric.fit)
    assert not general.estimation.has_failed_beside(replace(wrong, status="solved"), symmetric.fit)
