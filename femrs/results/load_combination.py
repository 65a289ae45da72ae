"""The results of a load combination."""

from __future__ import annotations

from femrs.results.table import Quantities


class Envelope:
    """The maximum and minimum values of a load combination.

    Get one from ``results.combinations[name]``.

    Attributes
    ----------
    max : Quantities
        The factored static cases plus the factored peaks of the responses and histories, in the model's units.
    min : Quantities
        The factored static cases minus those peaks.

    Examples
    --------
    >>> results = femrs.run(femrs.load_model("pavilion.toml"))
    >>> seismic = results.combinations["seismic"]
    >>> spread = seismic.max.base["fx"] - seismic.min.base["fx"]
    >>> round((spread / results.responses["quake"].base["fx"]).item(), 6)
    2.0
    """

    def __init__(self, high: Quantities, low: Quantities) -> None:
        self.max = high
        self.min = low

    def __repr__(self) -> str:
        return "<Envelope: max, min>"


def get_sides(envelope: Envelope) -> dict[str, Quantities]:
    """Return the two sides of a load combination's envelope, under "max" and "min"."""
    return {"max": envelope.max, "min": envelope.min}
