"""The planning methods, one package each, and what they share."""
