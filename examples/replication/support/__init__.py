"""What the replication scripts share: the paper's designs, and the runner."""
