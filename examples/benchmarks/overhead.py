"""Time the default fit against the extractor's, a long search, and a monitor's update."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from timing import first_call

SHAPES = [(50_000, 200), (5000, 200), (500, 20_000)]
SEEDS = range(10)


def panel(*shape: int, seed: int = 0, **design: Any) -> Any:
    from skbreak.datasets import make_factor_panel

    return make_factor_panel(*shape, magnitude=2, random_state=seed, **design)[0]


def fit(name: str, shape: tuple[int, int], options: dict) -> Callable[[], Any]:
    import skbreak

    X, estimator = panel(*shape), getattr(skbreak, name)(**options)
    return lambda: getattr(estimator.fit(X), "breakpoints_", None)


def small_fits(folder: str) -> Callable[[], Any]:
    """Fit ten panels with the skbreak that lies in ``folder``, or else the installed one."""
    sys.path[:0] = [folder] if folder else []
    import skbreak

    panels = [panel(300, 100, seed=seed) for seed in SEEDS]

    def call() -> str:
        for X in panels:
            skbreak.FactorLoadingBreakDetector().fit(X)
        return skbreak.__version__

    return call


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
    release, detector = parser.parse_args().release, "FactorLoadingBreakDetector"
    for shape in SHAPES:
        whole, _ = first_call(fit, detector, shape, {}, repeats=3)
        part, _ = first_call(fit, "PCAFactorExtractor", shape, {}, repeats=3)
        print(
            f"{shape}: fit {whole:.2f} s, extractor {part:.3f} s, {whole / part:.1f}x"
        )
    if release:
        now, _ = first_call(small_fits, "", repeats=3)
        then, version = first_call(small_fits, release, repeats=3)
        print(f"(300, 100): fit {now / len(SEEDS):.3f} s, {now / then:.2f}x {version}")
    for n_breaks in ("ic", 2):
        options = {"n_breaks": n_breaks}
        seconds, found = first_call(fit, detector, (200_000, 50), options)
        print(f"n_breaks={n_breaks!r} on (200000, 50): {seconds:.1f} s, breaks {found}")
    for n_series in (100, 10_000):
        early, late = (first_call(updates, n_series, n)[0] * 10 for n in (0, 2000))
        print(
            f"update, N = {n_series}: {early:.2f} ms, and {late:.2f} after 2,000 rows"
        )


if __name__ == "__main__":
    main()
