"""The envelope of response-spectrum peaks over the mass positions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.threads import map_in_threads
from femrs.results.combination.directional import combine_response
from femrs.results.combination.factory import ModalResponseFactory
from femrs.results.combination.modal import ModalResponse
from femrs.results.storage.schema import CombinationRules

TIE_TOLERANCE = 1e-9  # peaks this close count as equal, so that round-off does not choose the governing case
_CHUNK_VALUES = 200_000  # modal values at a time, which fit the processor's cache and bound the memory


class PeakEnvelope(NamedTuple):
    """The largest peak of each quantity over the mass positions. All arrays have the shape (quantities,)."""

    values: Array
    governing: Index  # the number of the mass position that gives the peak
    critical_angles: Array | None  # in that mass position, if CQC3 searched for them

    def select(self, quantities: Index) -> PeakEnvelope:
        """Return the envelope of these quantities."""
        angles = None if self.critical_angles is None else self.critical_angles[quantities]
        return PeakEnvelope(self.values[quantities], self.governing[quantities], angles)


def envelope_positions(
    responses: Iterable[ModalResponse], directional: str, minor: float, angle: float | None = None
) -> PeakEnvelope:
    """Combine the modal response of each mass position, and return the envelope of the peaks."""
    peaks = [combine_response(response, directional, minor, angle) for response in responses]
    values = np.array([position.values for position in peaks])
    largest = values.max(axis=0)
    governing = (values >= largest * (1 - TIE_TOLERANCE)).argmax(axis=0)
    angles = [position.critical_angles for position in peaks if position.critical_angles is not None]
    return PeakEnvelope(largest, governing, np.choose(governing, angles) if angles else None)


def envelope_in_chunks(factory: ModalResponseFactory, rows: Index, rule: CombinationRules) -> dict[str, PeakEnvelope]:
    """Return `envelope_positions` of many rows, for each of the parts that `factory.build_parts` names."""

    def envelope_chunk(chunk: Index) -> dict[str, PeakEnvelope]:
        return {
            part: envelope_positions(responses, rule.directional, rule.minor, rule.angle)
            for part, responses in factory.build_parts(chunk).items()
        }

    size = max(_CHUNK_VALUES // factory.column_count, 1)
    chunks = map_in_threads(envelope_chunk, [rows[start : start + size] for start in range(0, len(rows), size)])
    return {part: _concatenate([chunk[part] for chunk in chunks]) for part in chunks[0]}


def _concatenate(envelopes: Sequence[PeakEnvelope]) -> PeakEnvelope:
    angles = [envelope.critical_angles for envelope in envelopes if envelope.critical_angles is not None]
    return PeakEnvelope(
        np.concatenate([envelope.values for envelope in envelopes]),
        np.concatenate([envelope.governing for envelope in envelopes]),
        np.concatenate(angles) if angles else None,
    )
