"""A model whose names cannot be encoded in any single code page."""

from tests.cli.support import OSCILLATOR, edited

NODE, TITLE = "Toit é塔", "Größe ½ 塔"
NAMED = edited(OSCILLATOR, "top = ", f'"{NODE}" = ').replace('"top"', f'"{NODE}"').replace("Oscillator", TITLE)
SHEAR = 50  # kN


def with_spectrum_file(written_as):
    return edited(NAMED, "periods = [0, 4]\nvalues = [0.5, 0.5]", f"file = {written_as}")
