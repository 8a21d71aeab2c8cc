"""Follow a real panel for years with one monitor that relearns, and print its log."""

import argparse

from support.backgrounds import load_panel

from skbreak import FactorBreakMonitor

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", help="a CSV file with dates first, or 'us_macro'")
    parser.add_argument("--start", default="2005", help="the first date to follow")
    parser.add_argument("--training", type=int, default=300, help="rows before it")
    parser.add_argument("--relearn", type=int, default=100)
    options = parser.parse_args()
    panel = load_panel(options.panel)
    new = panel.loc[options.start :]
    monitor = FactorBreakMonitor(relearn=options.relearn)
    monitor.fit(panel[: -len(new)].tail(options.training)).update(new)
    print(monitor.alarms_.to_string(), *monitor.notes_, sep="\n")
