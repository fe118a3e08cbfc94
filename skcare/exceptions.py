"""The warnings and errors that skcare raises."""

__all__ = ["NoSolutionError", "SkcareWarning"]


class SkcareWarning(UserWarning):
    """A result is usable but doubtful. The message says why, and what to do.

    Examples
    --------
    >>> import warnings
    >>> from skcare.exceptions import SkcareWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SkcareWarning)  # treat doubtful fits as failures
    """


class NoSolutionError(ValueError):
    """A Riccati equation has no admissible solution.

    Examples
    --------
    >>> from skcare.exceptions import NoSolutionError
    >>> from skcare.linalg import solve_care
    >>> try:
    ...     solve_care([[0.0]], [[1.0]], [[-1.0]])
    ... except NoSolutionError:
    ...     print("no real root")
    no real root
    """
