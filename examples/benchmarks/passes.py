"""Count how often a default fit reads its panel, and time it beside the extractor."""

import argparse
import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from skbreak import FactorLoadingBreakDetector, PCAFactorExtractor
from skbreak._input import containers
from skbreak.datasets import make_factor_panel


class Counted(np.ndarray):
    """A panel that counts the cells of each block that is taken from it for arithmetic."""

    n_read = 0
    is_counted = False

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: Any, **options: Any
    ) -> Any:
        plain = (each.read() if isinstance(each, Counted) else each for each in inputs)
        return getattr(ufunc, method)(*plain, **options)

    def astype(self, *arguments: Any, **options: Any) -> np.ndarray:
        return self.read().astype(*arguments, **options)

    def read(self) -> np.ndarray:
        Counted.n_read += self.size * (not self.is_counted)
        self.is_counted = True
        return np.asarray(self)


def count_passes(estimator: Any, X: np.ndarray) -> float:
    Counted.n_read = 0
    with patch.object(containers, "check_array", lambda *_, **__: X.view(Counted)):
        estimator.fit(X)
    return Counted.n_read / X.size


def seconds(call: Callable[[], Any]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs=2, default=[20_000, 200])
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    thirds = [options.shape[0] // 3, 2 * options.shape[0] // 3]
    X = make_factor_panel(*options.shape, breakpoints=thirds, random_state=0)[0]
    estimators = FactorLoadingBreakDetector(), PCAFactorExtractor()
    # In turns, so that both meet the same load on the machine.
    times = [
        [seconds(lambda e=e: e.fit(X)) for e in estimators]
        for _ in range(options.repeats)
    ]
    for estimator, taken in zip(estimators, np.median(times, axis=0), strict=True):
        print(f"{estimator}: {taken:.3f} s, {count_passes(estimator, X):.1f} passes")


if __name__ == "__main__":
    main()
