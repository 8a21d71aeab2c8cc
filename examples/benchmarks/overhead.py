"""Time the default fit against the extractor's, a long search, and a monitor's update."""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import first_call

SHAPES = [(50_000, 200), (5000, 200), (500, 20_000)]


def panel(*shape: int, seed: int = 0, **design: Any) -> Any:
    from skbreak.datasets import make_factor_panel

    return make_factor_panel(*shape, magnitude=2, random_state=seed, **design)[0]


def detector_fits(
    folder: str, inputs: Callable[..., list[tuple[Any, dict]]], *arguments: Any
) -> Callable[[], Any]:
    """Fit with the skbreak that lies in ``folder``, or else the installed one."""
    sys.path[:0] = [folder] if folder else []
    import skbreak

    warnings.simplefilter("ignore", UserWarning)
    pairs = inputs(*arguments)
    detector = skbreak.FactorLoadingBreakDetector
    return lambda: [detector(**options).fit(X).breakpoints_ for X, options in pairs]


def simulated(shape: tuple[int, int], n_panels: int = 1, **options: Any) -> list:
    return [(panel(*shape, seed=seed), options) for seed in range(n_panels)]


def returns(path: str) -> list:
    prices = pd.read_csv(path, index_col=0, parse_dates=True)
    return [(np.log(prices).diff().iloc[1:], {})]


def labelled(folder: str) -> list:
    return [(np.load(path)["X"], {}) for path in sorted(Path(folder).glob("*.npz"))]


def extraction(shape: tuple[int, int]) -> Callable[[], Any]:
    from skbreak import PCAFactorExtractor

    X = panel(*shape)
    return lambda: PCAFactorExtractor().fit(X).n_factors_


def updates(n_series: int, n_seen: int) -> Callable[[], Any]:
    from skbreak import FactorBreakMonitor

    X = panel(400 + n_seen, n_series, kind="none")
    monitor = FactorBreakMonitor(horizon=n_seen + 100, n_draws=199).fit(X[:300])
    if n_seen:
        monitor.update(X[300:-100])
    return lambda: [monitor.update(row).alarm_ for row in X[-100:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--release", help="a checkout of an earlier release, to compare"
    )
    parser.add_argument(
        "--prices", help="a CSV file of prices, whose returns are fitted"
    )
    parser.add_argument("--labelled", help="a folder of labelled series")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    tasks: dict[Any, tuple] = {shape: (simulated, shape) for shape in SHAPES}
    tasks["ten of (300, 100)"] = simulated, (300, 100), 10
    for name, inputs in {"prices": returns, "labelled": labelled}.items():
        if path := getattr(options, name):
            tasks[name] = inputs, path
    for name, task in tasks.items():
        timed = partial(first_call, repeats=options.repeats)
        now = timed(detector_fits, "", *task)[0]
        line = f"{name}: fit {now:.2f} s"
        if name in SHAPES:
            part = timed(extraction, name)[0]
            line += f", extractor {part:.3f} s, {now / part:.1f}x"
        if options.release:
            line += f", release {timed(detector_fits, options.release, *task)[0]:.2f} s"
        print(line, flush=True)
    for n_breaks in ("ic", 2):
        long = partial(simulated, n_breaks=n_breaks), (200_000, 50)
        seconds, (found,) = first_call(detector_fits, "", *long)
        print(f"n_breaks={n_breaks!r} on (200000, 50): {seconds:.1f} s, breaks {found}")
    for n_series in (100, 10_000):
        early, late = (first_call(updates, n_series, n)[0] * 10 for n in (0, 2000))
        print(
            f"update, N = {n_series}: {early:.2f} ms, and {late:.2f} after 2,000 rows"
        )


if __name__ == "__main__":
    main()
