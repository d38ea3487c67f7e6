"""NSGA-II and MODE over SSA4STR."""
