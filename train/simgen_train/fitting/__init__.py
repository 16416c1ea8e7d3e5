"""Training: the stream of examples, the loop, and checkpoints."""
