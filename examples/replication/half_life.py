"""Measure today's loadings by half_life="auto", beside fixed half-lives and none.

The error is the sine of the angles between the estimated loadings and those of the last row.
"""

import numpy as np
from scipy.linalg import subspace_angles
from support.runner import Design, make_parser, run_studies

from skbreak import PCAFactorExtractor

HALF_LIVES = (None, "auto", 15, 30, 60, 120, 240, 480)


def todays_loadings(design: Design, rng: np.random.Generator) -> dict[str, float]:
    """The loadings follow a random walk, whose total variance is the ``drift``."""
    T, N, r = design["T"], design["N"], 2
    steps = rng.normal(0, (design["drift"] / T) ** 0.5, (T, N, r))
    loadings = rng.standard_normal((N, r)) + steps.cumsum(axis=0)
    X = np.einsum("tr,tnr->tn", rng.standard_normal((T, r)), loadings)
    X += rng.normal(0, r**0.5, X.shape)
    row, fits = {}, {h: PCAFactorExtractor(r, half_life=h).fit(X) for h in HALF_LIVES}
    for half_life, fit in fits.items():
        angles = subspace_angles(fit.get_loadings(), loadings[-1])
        row[f"error_{half_life}".lower()] = np.sqrt(np.mean(np.sin(angles) ** 2))
    X[rng.integers(T - T // 3, T)] *= 30
    choices = fits["auto"].half_life_, fits["auto"].fit(X).half_life_
    before, after = (np.log2(choice or 2 * T) for choice in choices)
    return row | {"wild_day_moves_it": abs(after - before) > 1.5}


if __name__ == "__main__":
    shapes = [{"T": 600, "N": 60}, {"T": 300, "N": 20}, {"T": 2000, "N": 150}]
    designs = [shape | {"drift": drift} for shape in shapes for drift in (0, 0.1, 1)]
    run_studies({todays_loadings: designs}, make_parser(__doc__, 200).parse_args())
