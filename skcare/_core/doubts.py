"""Reasons to distrust a fit, in words."""

from collections.abc import Iterator

from skcare._core.model import Model


def doubts(model: Model, labels: list[str]) -> Iterator[str]:
    fit, t = model.fit, model.fit.t * model.settings.dt
    if fit.status == "zero":
        yield (
            f"The drift is set to zero, since at t={t:g} C or D is not positive definite or the root is not "
            "stationary. Try another t, check v(t), or set on_indefinite='repair'."
        )
    if fit.status == "repaired":
        yield (
            f"The equation at t={t:g} has no stationary solution, so the nearest stationary drift is returned: "
            "some mode reverts too slowly for this sample, or too fast for its sampling. Forecasts remain usable, "
            "but do not trust the extreme half-lives. Try another t or noise."
        )
    if not fit.settled:
        yield (
            "The bias corrections did not converge, so the drift may be biased. The model suits these data "
            "poorly: try another noise, or RiccatiAR1Estimator if the series reverts within a row or two."
        )
