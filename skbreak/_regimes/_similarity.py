"""How alike the loadings are at any two times."""

import numpy as np

from .._evidence import Examiner
from .._factors import Array
from .._statistics import MIN_WINDOW_ROWS, even_edges, loading_likeness

# The most blocks, and the fewest rows in one.
_BLOCKS, _BLOCK_ROWS = 60, 8


def loading_similarity(examiner: Examiner) -> tuple[Array, Array]:
    """Return the edges of blocks of rows, and the likeness of each pair, in deviations."""
    n_rows = examiner.sample.n_rows
    rows, levels = examiner.residuals(0, n_rows)
    if not levels or len(rows) < MIN_WINDOW_ROWS:
        raise ValueError(
            f"Comparing loadings takes {MIN_WINDOW_ROWS} rows, of series that the factors do "
            "not explain exactly. Pass a longer or wider panel."
        )
    edges = even_edges(len(rows), min(len(rows) // _BLOCK_ROWS, _BLOCKS))
    products = loading_likeness(
        levels[0].prewhitened, edges, decorrelate=False
    ).products
    # Turbulent blocks would be the most like, and unlike, all others.
    sizes = np.sqrt(products.diagonal()) + np.finfo(float).eps
    products /= np.outer(sizes, sizes)
    # A block's product with itself is mostly noise, so its neighbours stand in for it.
    beside = np.pad(np.diagonal(products, 1), 1, mode="edge")
    np.fill_diagonal(products, (beside[1:] + beside[:-1]) / 2)
    return np.append(rows, n_rows)[edges], (products - products.mean()) / (
        products.std() or 1.0
    )
