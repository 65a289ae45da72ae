"""How the modes were found. These fields are saved: migrations.py explains how to change them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Eigensolution:
    """How the modes of one mass position were found, and the proof that none is missing.

    No mode is missing if `sturm_count` equals `found`, or if the method is "dense". Otherwise the run gives a warning.

    Attributes
    ----------
    method : str
        "eigsh" for Lanczos's method in ARPACK, "updated" for modes updated from those of the centered masses, or
        "dense" for a complete solution.
    found : int
        The number of modes found with a period above `sturm_period`, or of all modes in a dense solution. It may
        exceed the number that the analysis uses.
    sturm_count : int or None
        The number of modes that exist with a period above `sturm_period`, from the inertia of K - σM. It is None for
        a dense solution, or if round-off prevented the count.
    sturm_period : float or None
        The period at which the count was taken, in s. It is None for a dense solution.
    residual : float
        The largest relative residual of the modes that the analysis uses.

    Examples
    --------
    >>> solution = femrs.run(femrs.load_model("l-core-20.toml")).eigensolution["centered"]
    >>> solution.method, solution.found, solution.sturm_count
    ('eigsh', 15, 15)
    """

    method: str
    found: int
    sturm_count: int | None
    sturm_period: float | None
    residual: float
