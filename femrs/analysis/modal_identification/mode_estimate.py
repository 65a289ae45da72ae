"""One peak of the singular values, made into a mode: its own coordinate, frequency, damping and shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from femrs.analysis.modal_identification.cross_spectra import Complex, Density
from femrs.analysis.modal_identification.sdof_fit import Bell, fit_bell, misfit_without, resonance
from femrs.common.arrays import Array

_SPAN = 0.2  # of the frequency, on each side: the band that is fitted
_LEAST_SPAN = 25  # Fourier lines
_HOPELESS = 15  # evidence under which a second fit is wasted
_DIRECTIONS = (4, 8)  # singular vectors that a coordinate is made from; more than the modes need would fit the noise


@dataclass(frozen=True)
class Peak:
    frequency: float
    width: float  # as a Bell's
    shape: Complex  # of unit length, over the scaled channels
    height: float = 0.0  # of its spectrum, summed over those channels
    errors: tuple[float, float] = (np.inf, np.inf)
    evidence: float = 0.0  # twice the log of the likelihood ratio, with it and without
    prominence: float = 0.0  # its top over the higher of the valleys beside it
    unsteadiness: float = 2.0  # of its envelope: 1 for a tone, and 2 for random vibration

    def apart(self, other: Peak) -> float:
        """Under 1, their half-power bands overlap."""
        return abs(float(np.log(self.frequency / other.frequency))) / (self.width + other.width)

    def likeness(self, other: Peak) -> float:
        return float(abs(np.vdot(self.shape, other.shape)) ** 2)


def refined(density: Density, start: Peak, others: Sequence[Peak], reach: float, passes: int = 2) -> Peak | None:
    """None where too little of the spectrum is left to fit.

    A singular vector is a mix of close modes unless their shapes are orthogonal. So it is only the start for a blend
    of the channels, which is made as quiet as it can be away from the peak, and thus deaf to the neighbours.
    """
    span = max(_SPAN, 6 * start.width, _LEAST_SPAN / (start.frequency * density.duration))
    band = density.between(start.frequency / (1 + span), start.frequency * (1 + span))
    frequencies, count = density.frequency[band], density.count[band]
    others = [one for one in others if abs(np.log(one.frequency / start.frequency)) < 1.5 * span]
    directions = int(np.clip(len(others) + 3, *_DIRECTIONS))
    others = sorted(others, key=start.apart)[:4]
    if len(frequencies) < 20:
        return None
    twins = [one for one in others if start.apart(one) < 1 and start.likeness(one) < 0.9]
    basis = _basis(density.matrix[band], count, start, twins, directions)
    matrix = basis.conj().T @ density.matrix[band] @ basis
    twins = twins[: basis.shape[1] - 1]
    deaf = basis.conj().T @ np.array([one.shape for one in twins]).reshape(-1, len(basis)).T
    allowed = np.linalg.svd(deaf)[0][:, len(twins) :] if twins else np.eye(basis.shape[1])
    known = np.array([[one.frequency, one.width] for one in others if not any(one is twin for twin in twins)])
    beside = resonance(frequencies[:, None], *known.reshape(-1, 2).T)

    shape, at = basis.conj().T @ start.shape, (start.frequency, start.width)
    own = resonance(frequencies, *at)
    whole = own + 0.02
    for _ in range(passes):
        quiet = allowed.conj().T @ np.tensordot(count / whole, matrix, 1) @ allowed
        quiet += 1e-9 * quiet.trace() * np.eye(len(quiet))
        blend = allowed @ np.linalg.solve(quiet, allowed.conj().T @ shape)
        blend /= np.linalg.norm(blend)
        power = ((matrix @ blend) @ blend.conj()).real
        power = np.maximum(power, 1e-12 * power.max() + 1e-100)
        left = max(reach - abs(np.log(at[0] / start.frequency)), reach / 4)
        bell = fit_bell(frequencies, power, count, at, left, beside)
        at, own, whole = (bell.frequency, bell.width), bell.own, bell.whole
        # Each band counts by how far this mode stands above all else that moves the channels there.
        rough = np.tensordot(count * (own / whole) ** 2, matrix, 1) @ blend
        rough /= np.vdot(blend, rough)
        loud = np.einsum("bii->b", matrix).real - power * np.vdot(rough, rough).real
        weights = count * own / whole / _smoothed(abs(loud) + (whole - 0.999 * own) * np.vdot(rough, rough).real)
        shape = np.tensordot(weights, matrix, 1) @ blend
        if (evidence := misfit_without(frequencies, power, count, beside) - bell.misfit) < _HOPELESS:
            break

    full = np.tensordot(weights, density.matrix[band], 1) @ (basis @ blend) / (weights @ power)
    size = float(np.linalg.norm(full))
    unsteadiness, steady_share = _envelopes(density, basis @ blend, bell, frequencies)
    return Peak(
        frequency=bell.frequency,
        width=bell.width,
        shape=full / size,
        height=float(own.max()) * size**2,
        errors=(bell.errors[0] / steady_share**0.5, bell.errors[1] / steady_share**0.5),
        evidence=evidence * steady_share,
        prominence=_prominence(frequencies, bell),
        unsteadiness=unsteadiness,
    )


def unmixed(density: Density, one: Peak, other: Peak) -> tuple[Peak, Peak]:
    """With the two blends of their shapes whose coordinates differ most in the way that their spectra do."""
    shapes = np.column_stack([one.shape, other.shape])
    shapes = shapes * np.exp(-0.5j * np.angle((shapes**2).sum(axis=0)))
    reach = 1 + 3 * (one.width + other.width)
    band = density.between(min(one.frequency, other.frequency) / reach, max(one.frequency, other.frequency) * reach)
    to_modes = np.linalg.pinv(shapes)
    matrix = (to_modes @ density.matrix[band] @ to_modes.conj().T).real
    bells = (resonance(density.frequency[band], peak.frequency, peak.width) for peak in (one, other))
    first, second = (np.tensordot(density.count[band] / bell, matrix, 1) for bell in bells)
    blends = eigh(first, second + 1e-9 * second.trace() * np.eye(2))[1]
    shapes = shapes @ np.linalg.inv(blends).T
    shapes /= np.linalg.norm(shapes, axis=0)
    return replace(one, shape=shapes[:, 0]), replace(other, shape=shapes[:, 1])


def _basis(matrix: Complex, count: Array, start: Peak, twins: list[Peak], size: int) -> Complex:
    """Orthonormal: the shapes in hand, and the band's leading singular vectors."""
    mean = np.tensordot(count, matrix, 1)
    shapes = np.array([one.shape for one in (start, *twins)]).T
    values, vectors = np.linalg.eigh(mean + mean.trace() * shapes @ shapes.conj().T)
    return vectors[:, values > 1e-10 * values[-1]][:, -size:]


def _smoothed(values: Array) -> Array:
    kernel = np.hanning(11)
    return np.convolve(values, kernel, "same") / np.convolve(np.ones(len(values)), kernel, "same")


def _prominence(frequencies: Array, bell: Bell) -> float:
    top = int(np.argmin(abs(frequencies - bell.frequency)))
    return float(bell.whole[top] / max(bell.whole[: top + 1].min(), bell.whole[top:].min()))


def _envelopes(density: Density, blend: Complex, bell: Bell, frequencies: Array) -> tuple[float, float]:
    """The unsteadiness of the mode, and the share of the record that counts: what comes in bursts says less."""
    lines = np.arange(round(frequencies[0] * density.duration), round(frequencies[-1] * density.duration))
    coordinate, at = density.lines[lines] @ blend.conj(), lines / density.duration

    def fourth_moment(spectrum: Complex) -> float:
        power = abs(np.fft.ifft(spectrum, 2 * len(spectrum) + 64)) ** 2
        power = power[len(power) // 25 : -(len(power) // 25)]  # within the taper
        return float((power**2).mean() / max(power.mean() ** 2, 1e-200))

    near = abs(at - bell.frequency) <= max(6 * bell.width * bell.frequency, 8 / density.duration)
    force = coordinate / np.sqrt(np.interp(at, frequencies, bell.whole))
    return fourth_moment(coordinate * near), float(np.clip(2 / max(fourth_moment(force), 2), 0.2, 1))
