"""From a document or from code to a checked shop."""
