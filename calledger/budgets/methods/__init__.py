"""How a procedure and a run become a result: observations, reductions, sources and reporting."""
