"""What researchers call: the evaluator, and operators for their own algorithms."""
