"""The append-only store of events, with its Merkle tree and checkpoints. It knows no metrology."""
