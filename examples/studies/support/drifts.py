"""Panels whose loadings change slowly, with or without a step on top."""

import numpy as np

from .backgrounds import BLOCK_ROWS, steady_rows
from .runner import Design

# A smeared row lands within this share of the sample of where it was.
SMEAR = 1 / 6


def drifting_panel(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Simulate loadings that follow a ``"walk"``, a ``"line"`` or a ``"ramp"``.

    ``size`` is the variance of the whole change, and ``step`` that of one at row ``at``.
    """
    d = {"T": 600, "N": 60, "r0": 3, "size": 1.0, "step": 0.0, "share": 0.3} | design
    T = d["T"]
    shape = (d["N"], d["r0"])
    time = (np.arange(T) + 0.5)[:, None, None] / T
    if d["drift"] == "walk":
        change = rng.normal(0, T**-0.5, (T, *shape)).cumsum(axis=0)
    else:
        share = 1.0 if d["drift"] == "line" else d["share"]
        change = np.clip((time - 0.5) / share, -0.5, 0.5) * rng.standard_normal(shape)
    loadings = rng.standard_normal(shape) + np.sqrt(d["size"]) * change
    loadings[d.get("at", T // 2) :] += rng.normal(0, np.sqrt(d["step"]), shape)
    common = np.einsum("tr,tnr->tn", rng.standard_normal((T, d["r0"])), loadings)
    return common + rng.normal(0, np.sqrt(d["r0"]), common.shape)


def smeared_rows(source: str, n_rows: int, rng: np.random.Generator) -> np.ndarray:
    """Return real rows that keep their slow drift, and have no sharp break."""
    rows, scale = steady_rows(source)
    n_blocks = len(rows) // BLOCK_ROWS
    places = np.arange(n_blocks) + n_blocks * rng.uniform(-SMEAR, SMEAR, n_blocks)
    order = (BLOCK_ROWS * places.argsort()[:, None] + np.arange(BLOCK_ROWS)).ravel()
    n_rows = min(n_rows, len(order))
    kept = order[np.sort(rng.choice(len(order), n_rows, replace=False))]
    first = rng.integers(len(rows) - n_rows + 1)
    return rows[kept] * scale[first : first + n_rows]
