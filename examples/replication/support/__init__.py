"""What the replication scripts share: designs, real panels and the runner."""
