"""`femrs spectrum`: response spectra, Fourier spectra and power spectral densities (PSDs), and floor spectra."""

from femrs.cli.spectrum.command import add_arguments, run

__all__ = ["add_arguments", "run"]
