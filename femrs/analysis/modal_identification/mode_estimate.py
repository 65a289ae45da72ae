"""Estimating a mode's frequency, damping and shape from one peak of the singular values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.linalg import eigh

from femrs.analysis.modal_identification.cross_spectra import Complex, SpectralDensity
from femrs.analysis.modal_identification.sdof_fit import SdofFit, compute_resonance, fit_background, fit_resonance
from femrs.common.arrays import Array

# The band that is fitted extends at least this far on each side: as a fraction of the frequency, and in Fourier lines.
_MIN_SPAN = 0.2
_MIN_SPAN_LINES = 25
_MIN_BANDS = 20  # for a fit to be attempted
_MAX_NEIGHBOURS = 4  # other modes that a fit allows for
_MIN_EVIDENCE_TO_REFIT = 15
# The numbers of singular vectors that a modal filter is built from. More than the modes need would fit the noise.
_MIN_BASIS_SIZE = 4
_MAX_BASIS_SIZE = 8
_SAME_SHAPE_MAC = 0.8  # above this, two nearby peaks are one mode
_MAX_SEPARABLE_MAC = 0.9  # below this, two overlapping modes can be separated by their shapes


@dataclass(frozen=True)
class Peak:
    """A possible mode in one set-up. A starting guess has only a frequency, a width and a shape."""

    frequency: float  # in Hz
    width: float  # as in `SdofFit`
    shape: Complex  # (channels,) of unit length, over the scaled channels
    height: float = 0.0  # of its spectrum, summed over those channels
    errors: tuple[float, float] = (np.inf, np.inf)  # the relative standard errors of frequency and width
    evidence: float = 0.0  # twice the log of the likelihood ratio between fits with and without this mode
    prominence: float = 0.0  # its height over the higher of the two valleys beside it
    kurtosis: float = 2.0  # of its complex envelope: 1 for a harmonic, and 2 for random vibration

    def compute_separation(self, other: Peak) -> float:
        """Return the distance between two peaks' frequencies over the sum of their half widths."""
        return abs(float(np.log(self.frequency / other.frequency))) / (self.width + other.width)

    def compute_mac(self, other: Peak) -> float:
        """Return the modal assurance criterion between two peaks' shapes."""
        return float(abs(np.vdot(self.shape, other.shape)) ** 2)

    def overlaps(self, other: Peak) -> bool:
        """Return whether the half-power bands of two peaks overlap."""
        return self.compute_separation(other) < 1

    def has_shape_of(self, other: Peak) -> bool:
        """Return whether two peaks' shapes are similar enough to be those of one mode."""
        return self.compute_mac(other) > _SAME_SHAPE_MAC

    def is_mixed_with(self, other: Peak) -> bool:
        """Return whether two peaks overlap, but have shapes by which they can be separated."""
        return self.overlaps(other) and self.compute_mac(other) < _MAX_SEPARABLE_MAC


def refine_peak(
    density: SpectralDensity, start: Peak, others: Sequence[Peak], max_shift: float, passes: int = 2
) -> Peak | None:
    """Fit a mode near `start`, allowing for the `others`. Return None if too little of the spectrum lies there.

    A singular vector is a mixture of close modes, unless their shapes are orthogonal. So it serves only as the start
    for a modal filter: a combination of the channels that has the least possible power away from the peak, and so
    suppresses the neighbouring modes. An SDOF resonance is fitted to the filtered spectrum, and the shape is then
    estimated again. The frequency moves by at most about the fraction `max_shift`.
    """
    span = max(_MIN_SPAN, 6 * start.width, _MIN_SPAN_LINES / (start.frequency * density.duration))
    bands = density.find_bands(start.frequency / (1 + span), start.frequency * (1 + span))
    frequencies = density.frequency[bands]
    count = density.count[bands]
    if len(frequencies) < _MIN_BANDS:
        return None
    neighbours = [other for other in others if abs(np.log(other.frequency / start.frequency)) < 1.5 * span]
    basis_size = int(np.clip(len(neighbours) + 3, _MIN_BASIS_SIZE, _MAX_BASIS_SIZE))
    neighbours = sorted(neighbours, key=start.compute_separation)[:_MAX_NEIGHBOURS]

    # The filter cancels the shapes of overlapping modes exactly. The other neighbours enter the fit as resonances.
    cancelled = [other for other in neighbours if start.is_mixed_with(other)]
    basis = _build_basis(density.matrix[bands], count, [start, *cancelled], basis_size)
    matrix = basis.conj().T @ density.matrix[bands] @ basis
    cancelled = cancelled[: basis.shape[1] - 1]
    filter_space = _find_filter_space(basis, cancelled)
    uncancelled = [other for other in neighbours if not any(other is peak for peak in cancelled)]
    known = np.array([[other.frequency, other.width] for other in uncancelled]).reshape(-1, 2)
    other_resonances = compute_resonance(frequencies[:, None], *known.T)

    shape = basis.conj().T @ start.shape
    estimate = (start.frequency, start.width)
    total = compute_resonance(frequencies, *estimate) + 0.02
    for _ in range(passes):
        modal_filter = _design_modal_filter(np.tensordot(count / total, matrix, 1), shape, filter_space)
        power = ((matrix @ modal_filter) @ modal_filter.conj()).real
        power = np.maximum(power, 1e-12 * power.max() + 1e-100)
        remaining_shift = max(max_shift - abs(np.log(estimate[0] / start.frequency)), max_shift / 4)
        fit = fit_resonance(frequencies, power, count, estimate, remaining_shift, other_resonances)
        estimate = (fit.frequency, fit.width)
        total = fit.total
        weights = _compute_shape_weights(matrix, count, modal_filter, power, fit)
        shape = np.tensordot(weights, matrix, 1) @ modal_filter
        evidence = fit_background(frequencies, power, count, other_resonances) - fit.deviance
        if evidence < _MIN_EVIDENCE_TO_REFIT:
            break

    channel_filter = basis @ modal_filter
    weighted_matrix = np.tensordot(weights, density.matrix[bands], 1)
    channel_shape = cast(Complex, weighted_matrix @ channel_filter / (weights @ power))
    norm = float(np.linalg.norm(channel_shape))
    kurtosis, effective_fraction = _analyse_envelope(density, channel_filter, fit, frequencies)
    return Peak(
        frequency=fit.frequency,
        width=fit.width,
        shape=channel_shape / norm,
        height=float(fit.resonance.max()) * norm**2,
        errors=(fit.errors[0] / effective_fraction**0.5, fit.errors[1] / effective_fraction**0.5),
        evidence=evidence * effective_fraction,
        prominence=_compute_prominence(frequencies, fit),
        kurtosis=kurtosis,
    )


def unmix_peaks(density: SpectralDensity, first: Peak, second: Peak) -> tuple[Peak, Peak]:
    """Return two overlapping peaks with their shapes recombined, so that each coordinate best fits its own resonance.

    The combinations diagonalise the spectral matrix under the weightings of both resonances at once.
    """
    shapes = np.column_stack([first.shape, second.shape])
    shapes = shapes * np.exp(-0.5j * np.angle((shapes**2).sum(axis=0)))
    margin = 1 + 3 * (first.width + second.width)
    low, high = sorted([first.frequency, second.frequency])
    bands = density.find_bands(low / margin, high * margin)
    to_modal = np.linalg.pinv(shapes)
    matrix = (to_modal @ density.matrix[bands] @ to_modal.conj().T).real

    def sum_away_from(peak: Peak) -> Array:
        resonance = compute_resonance(density.frequency[bands], peak.frequency, peak.width)
        return np.tensordot(density.count[bands] / resonance, matrix, 1)

    A = sum_away_from(first)
    B = sum_away_from(second)
    _, combinations = eigh(A, B + 1e-9 * B.trace() * np.eye(2))
    shapes = shapes @ np.linalg.inv(combinations).T
    shapes /= np.linalg.norm(shapes, axis=0)
    return replace(first, shape=shapes[:, 0]), replace(second, shape=shapes[:, 1])


def _build_basis(matrix: Complex, count: Array, peaks: list[Peak], size: int) -> Complex:
    """Return up to `size` orthonormal columns that span the peaks' shapes and the leading singular vectors."""
    total = np.tensordot(count, matrix, 1)
    shapes = np.array([peak.shape for peak in peaks]).T
    values, vectors = np.linalg.eigh(total + total.trace() * shapes @ shapes.conj().T)
    return vectors[:, values > 1e-10 * values[-1]][:, -size:]


def _find_filter_space(basis: Complex, cancelled: list[Peak]) -> Complex | Array:
    """Return orthonormal columns, in the coordinates of `basis`, that are orthogonal to the shapes of these peaks."""
    if not cancelled:
        return np.eye(basis.shape[1])
    shapes = basis.conj().T @ np.array([peak.shape for peak in cancelled]).T
    return np.linalg.svd(shapes)[0][:, len(cancelled) :]


def _design_modal_filter(off_peak_matrix: Complex, shape: Complex, filter_space: Complex | Array) -> Complex:
    """Return the unit filter within `filter_space` that has the least off-peak power for its response to `shape`."""
    reduced = filter_space.conj().T @ off_peak_matrix @ filter_space
    reduced += 1e-9 * reduced.trace() * np.eye(len(reduced))
    modal_filter = filter_space @ np.linalg.solve(reduced, filter_space.conj().T @ shape)
    modal_filter /= np.linalg.norm(modal_filter)
    return modal_filter


def _compute_shape_weights(matrix: Complex, count: Array, modal_filter: Complex, power: Array, fit: SdofFit) -> Array:
    """Return each band's weight in the shape, by how far the mode rises above all other motion of the channels."""
    rough_shape = np.tensordot(count * (fit.resonance / fit.total) ** 2, matrix, 1) @ modal_filter
    rough_shape /= np.vdot(modal_filter, rough_shape)
    squared_norm = np.vdot(rough_shape, rough_shape).real
    unexplained = np.einsum("bii->b", matrix).real - power * squared_norm
    background = (fit.total - 0.999 * fit.resonance) * squared_norm
    return count * fit.resonance / fit.total / _smooth(abs(unexplained) + background)


def _smooth(values: Array) -> Array:
    kernel = np.hanning(11)
    return np.convolve(values, kernel, "same") / np.convolve(np.ones(len(values)), kernel, "same")


def _compute_prominence(frequencies: Array, fit: SdofFit) -> float:
    top = int(np.argmin(abs(frequencies - fit.frequency)))
    return float(fit.total[top] / max(fit.total[: top + 1].min(), fit.total[top:].min()))


def _analyse_envelope(
    density: SpectralDensity, channel_filter: Complex, fit: SdofFit, frequencies: Array
) -> tuple[float, float]:
    """Return the kurtosis of the mode's envelope, and the fraction of the record that is effective.

    Excitation that comes in bursts carries less information than stationary excitation of the same duration.
    """
    lines = np.arange(round(frequencies[0] * density.duration), round(frequencies[-1] * density.duration))
    line_frequencies = lines / density.duration
    coordinate = density.lines[lines] @ channel_filter.conj()

    def compute_kurtosis(spectrum: Complex) -> float:
        power = abs(np.fft.ifft(spectrum, 2 * len(spectrum) + 64)) ** 2
        power = power[len(power) // 25 : -(len(power) // 25)]  # without the tapered ends
        return float((power**2).mean() / max(power.mean() ** 2, 1e-200))

    is_near_peak = abs(line_frequencies - fit.frequency) <= max(6 * fit.width * fit.frequency, 8 / density.duration)
    excitation = coordinate / np.sqrt(np.interp(line_frequencies, frequencies, fit.total))
    effective_fraction = float(np.clip(2 / max(compute_kurtosis(excitation), 2), 0.2, 1))
    return compute_kurtosis(coordinate * is_near_peak), effective_fraction
