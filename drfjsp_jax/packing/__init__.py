"""Between a shop's names and the model's integers, in both directions."""
