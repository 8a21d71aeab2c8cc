"""What the studies share: real and simulated panels, forecasting tasks, and peers."""

from pathlib import Path

# The runner and the paper's designs are those of the replication.
__path__.append(str(Path(__file__).parents[2] / "replication" / "support"))
