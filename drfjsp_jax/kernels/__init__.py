"""A small compiler from one individual's jaxpr to a kernel for a whole population."""
