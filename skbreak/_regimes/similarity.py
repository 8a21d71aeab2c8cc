"""How alike the loadings are at any two times.

These are the products that the loading test sums, kept apart for each pair of blocks. Two
blocks whose loadings leave the fitted ones in the same way have a large product.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Pair, even_edges
from .._inference.base import MIN_RESIDUAL_ROWS
from .._inference.loadings import score_gram
from .._inference.sample import Sample


def loading_similarity(
    sample: Sample, most_blocks: int = 60, block_rows: int = 8
) -> Pair:
    """Return the edges of blocks of rows, and each pair's similarity, in deviations."""
    n_rows = sample.n_rows
    levels = sample.method.residuals(sample.whole)
    if not levels or n_rows < MIN_RESIDUAL_ROWS:
        raise ValueError(
            f"Comparing loadings takes {MIN_RESIDUAL_ROWS} rows, of series that the factors "
            "do not explain exactly. Pass a longer or wider panel."
        )
    edges = even_edges(n_rows, min(n_rows // block_rows, most_blocks))
    residuals = replace(levels[0].prewhitened, is_correlated=False)
    products = score_gram(residuals, edges).products
    # Turbulent blocks would be the most like, and unlike, all others.
    sizes = np.sqrt(products.diagonal()) + np.finfo(float).eps
    products /= np.outer(sizes, sizes)
    # A block's product with itself is mostly noise, so its neighbours stand in for it.
    beside = np.pad(np.diagonal(products, 1), 1, mode="edge")
    np.fill_diagonal(products, (beside[1:] + beside[:-1]) / 2)
    positions = np.append(sample.positions, sample.positions[-1] + 1)[edges]
    return positions, (products - products.mean()) / (products.std() or 1.0)
