"""The searches, their settings and the loop that runs them."""
