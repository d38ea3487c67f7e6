"""The four studies of the paper's section 6."""
