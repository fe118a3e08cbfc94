"""The Riccati equation: its coefficients from γ, and its roots."""

from skcare._riccati.care import positive_solution, root_perturbation, stabilizing_solution
from skcare._riccati.coefficients import Equation, combined_equation, increment_terms, residual_autocovariance
