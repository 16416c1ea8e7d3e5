"""Training: the batches, the loop, and checkpoints."""
