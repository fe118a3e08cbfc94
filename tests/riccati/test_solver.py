from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from skcare._riccati import care
from skcare._riccati.care import positive_solution
from skcare._riccati.coefficients import Equation
from skcare.exceptions import NoSolutionError
from skcare.linalg import solve_care
from tests.truth import assert_allclose


def by_scipy(B, factor, D):
    return linalg.solve_continuous_are(B, factor, D, np.eye(factor.shape[1]))


def with_known_root(rng, n, slowest=1.0, weakest=1.0):
    """Build B and D around a chosen root and a chosen stable closed loop."""
    basis, twist, shape = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=(n, n)), rng.normal(size=(n, n))
    loop = basis @ (np.triu(twist, 1) / n - np.diag(np.geomspace(slowest, 1, n))) @ basis.T
    factor, A = rng.normal(size=(n, n)) * np.geomspace(weakest, 1, n), shape @ shape.T / n + np.eye(n)
    B = loop + factor @ factor.T @ A
    D = A @ factor @ factor.T @ A - B.T @ A - A @ B
    return B, factor, (D + D.T) / 2, A


@given(st.integers(1, 12), st.integers(0, 3), st.integers(0, 3), st.integers(0, 1000))
def test_general_b_and_semidefinite_c_and_d_agree_with_scipy(n, c_deficit, d_deficit, seed):
    rng = np.random.default_rng(seed)
    B, factor, output = (rng.normal(size=(n, max(n - deficit, 1))) for deficit in (0, c_deficit, d_deficit))
    expected = by_scipy(B, factor, output @ output.T)
    assert_allclose(solve_care(B, factor @ factor.T, output @ output.T), expected, atol=1e-8 * abs(expected).max())


@pytest.mark.parametrize(
    ("slowest", "weakest", "spread"), [(1e-3, 1, 1), (1e-7, 1, 1), (1, 1e-7, 1), (1, 1, 1e6), (1e-4, 1e-4, 1e4)]
)
def test_hard_equations_are_solved_as_often_and_as_accurately_as_by_scipy(slowest, weakest, spread):
    rng, units = np.random.default_rng(0), np.geomspace(1 / spread, spread, 6)
    errors = np.full((60, 2), np.nan)
    for row in errors:
        B, factor, D, A = with_known_root(rng, 6, slowest, weakest)
        B, factor, D = B * np.outer(1 / units, units), factor / units[:, None], D * np.outer(units, units)
        # Rounding the coefficients leaves some of the hardest with no real root.
        with suppress(NoSolutionError):
            row[0] = abs(solve_care(B, factor @ factor.T, D) / np.outer(units, units) - A).max()
        with suppress(np.linalg.LinAlgError, ValueError):
            peer = by_scipy(B, factor, D)
            if np.linalg.eigvals(B - factor @ factor.T @ peer).real.max() < 0:  # SciPy may answer even then
                row[1] = abs(peer / np.outer(units, units) - A).max()
    our_failures, their_failures = np.isnan(errors).sum(axis=0)
    assert our_failures <= their_failures
    # Single errors scatter at the rounding floor, so compare typical ones.
    ours, theirs = np.exp(np.log(errors[~np.isnan(errors).any(axis=1)]).mean(axis=0))
    assert ours < 2 * theirs


@pytest.mark.parametrize("n", [60, 80, 120])
def test_heat_flow_in_a_rod(n):
    """The diagonal of C falls off geometrically, so units taken from it span dozens of decades."""
    padding = np.zeros(n - 2)
    mass, stiffness = linalg.toeplitz([4, 1, *padding]) / (6 * n), linalg.toeplitz([2, -1, *padding]) * n / 100
    patch = np.zeros((n, 1))
    patch[n // 5 : n // 3] = 1 / n
    B, factor, D = -np.linalg.solve(mass, stiffness), np.linalg.solve(mass, patch), patch @ patch.T
    expected = by_scipy(B, factor, D)
    assert_allclose(solve_care(B, factor @ factor.T, D), expected, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("side", ["C", "D"])
@pytest.mark.parametrize(
    "solve", [solve_care, lambda *BCD: positive_solution(Equation(*BCD))], ids=["care", "positive"]
)
def test_tiny_diagonal_entries_do_not_hide_an_error(solve, side):
    rng = np.random.default_rng(0)
    for _ in range(60):
        B, factor, output = rng.normal(size=(3, 4, 4))
        (factor if side == "C" else output)[1:3] *= 10 ** rng.uniform(-25, -5, (2, 1))
        expected = linalg.solve_continuous_are(B, factor, output @ output.T, np.eye(4), balanced=False)
        assert_allclose(solve(B, factor @ factor.T, output @ output.T), expected, atol=1e-6 * abs(expected).max())


@pytest.mark.parametrize("family", ["stiff", "unstable", "lightly damped", "mixed units", "zero rows"])
def test_constructed_roots_are_found(family):
    """Small integers and powers of two keep the coefficients exact, and so the root."""
    rng, n = np.random.default_rng(0), 5
    for _ in range(20):
        shape, twist, factor = rng.integers(-3, 4, (3, n, n)).astype(float)
        A, loop = shape @ shape.T + np.eye(n), twist - twist.T - np.eye(n)
        if family == "stiff":
            loop, factor = loop - np.diag(2.0 ** rng.integers(0, 30, n)), factor[:, :1]
        elif family == "lightly damped":
            loop, factor = twist - twist.T - 2.0**-12 * np.eye(n), factor[:, :1] / 64
        elif family == "zero rows":
            factor[::2] = 0
        C = factor @ factor.T
        B, D = loop + C @ A, -loop.T @ A - A @ loop - A @ C @ A
        scale = 2.0 ** rng.integers(-40, 40, n) if family == "mixed units" else np.ones(n)
        units = np.outer(scale, scale)
        assert_allclose(solve_care(B * np.outer(1 / scale, scale), C / units, D * units) / units, A, atol=1e-7)


def test_a_root_that_does_not_stabilize_is_never_returned(monkeypatch):
    # The roots are 1 ± 2, and the lower one has no residual either.
    monkeypatch.setattr(care, "doubling", lambda equation: (None, False))
    monkeypatch.setattr(linalg, "solve_continuous_are", lambda B, factor, D, _: (B - 2) / factor**2)
    with pytest.raises(NoSolutionError, match=r"either there is none, or .* verify"):
        solve_care(1, 1, 3)


def test_an_ordinary_equation_needs_no_fallback(monkeypatch):
    monkeypatch.setattr(care, "_by_scipy", None)
    rng = np.random.default_rng(0)
    B, (C, D) = rng.normal(size=(60, 60)) / 8, (np.cov(rng.normal(size=(60, 150))) for _ in range(2))
    A = solve_care(B, C, D)
    assert abs(B.T @ A + A @ B - A @ C @ A + D).max() < 1e-12


def test_newton_steps_repair_an_inexact_root(monkeypatch):
    B, factor, D, A = with_known_root(np.random.default_rng(0), 4)
    monkeypatch.setattr(care, "doubling", lambda equation, exact=care.doubling: (exact(equation)[0] * (1 + 1e-5), True))
    monkeypatch.setattr(care, "_by_scipy", None)
    assert_allclose(solve_care(B, factor @ factor.T, D), A, atol=1e-10)


@pytest.mark.parametrize(
    ("B", "C", "D", "A"),
    [(1, 1, 0, 2), (-1, 0, 2, 1), (-1, 1, 0, 0), (0, 1e-150, 4e-150, 2), (2, 1, -3, 3), (1, 1, -1, 1)],
)
def test_closed_forms_at_the_edges(B, C, D, A):
    assert solve_care(B, C, D).item() == pytest.approx(A, abs=1e-7)


@pytest.mark.parametrize("equation", [(0, 1, -1), (1, 0, 1), (np.zeros((2, 2)), np.eye(2), np.diag([1, -1]))])
def test_no_solution_is_an_error(equation):
    with pytest.raises(NoSolutionError, match="no stabilizing solution"):
        solve_care(*equation)


def test_bad_coefficients_name_their_cause():
    with pytest.raises(ValueError, match="C must be symmetric"):
        solve_care(np.eye(2), [[1, 1], [0, 1]], np.eye(2))
    with pytest.raises(ValueError, match=r"D must be a square matrix of shape \(2, 2\)"):
        solve_care(np.eye(2), np.eye(2), np.eye(3))
