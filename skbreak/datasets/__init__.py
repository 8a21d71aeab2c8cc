"""Data to try: simulated panels, and US macroeconomic series."""

from ._fred import load_us_macro, read_fred
from ._simulation import make_factor_panel

__all__ = ["load_us_macro", "make_factor_panel", "read_fred"]
