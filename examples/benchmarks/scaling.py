"""Measure how the default fit's time and memory grow, up to a 4 GB file on disk."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from timing import first_call, traced_call

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak.datasets import make_factor_panel

SHAPES = [
    (1000, 200),
    (10_000, 200),
    (100_000, 200),
    (500, 500),
    (500, 5000),
    (500, 50_000),
]
MEMMAP_SHAPE = (100_000, 10_000)


def fit(estimator: str, shape: tuple[int, int], path: Path | None) -> Callable[[], Any]:
    if path:
        X = np.memmap(path, np.float32, "r", shape=shape)
    else:
        X = make_factor_panel(*shape, magnitude=2, random_state=0)[0]
    if estimator == "detector":
        return lambda: FactorLoadingBreakDetector().fit(X).breakpoints_.tolist()
    return lambda: PCAFactorExtractor().fit(X).n_factors_


def write_panel(path: Path, shape: tuple[int, int]) -> None:
    """Write three factors whose loadings shift halfway, a block of rows at a time."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for _regime in range(2):
            loadings = rng.standard_normal((3, shape[1]), np.float32)
            for _block in range(50):
                block = rng.standard_normal((shape[0] // 100, shape[1]), np.float32)
                block += rng.standard_normal((len(block), 3), np.float32) @ loadings
                block.tofile(file)


def report(shape: tuple[int, int], path: Path | None = None) -> None:
    megabytes, breaks = traced_call(fit, "detector", shape, path)
    seconds, _ = first_call(fit, "detector", shape, path)
    decomposition, _ = first_call(fit, "extractor", shape, path)
    size = np.prod(shape) * (4 if path else 8) / 1e6
    print(
        f"| {shape[0]:,} x {shape[1]:,}{', memmap' if path else ''} | {size:,.1f} "
        f"| {seconds:.2f} | {decomposition:.3f} "
        f"| {megabytes:.0f} | {breaks} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memmap-only", action="store_true")
    is_memmap_only = parser.parse_args().memmap_only
    print(
        "| panel | MB | fit, s | decomposition alone, s | peak allocated, MB | breaks |"
    )
    print("|---|--:|--:|--:|--:|---|")
    for shape in [] if is_memmap_only else SHAPES:
        report(shape)
    with tempfile.TemporaryDirectory() as folder:
        write_panel(Path(folder, "panel"), MEMMAP_SHAPE)
        report(MEMMAP_SHAPE, Path(folder, "panel"))


if __name__ == "__main__":
    main()
