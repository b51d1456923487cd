"""The planning methods, a folder each. `base.py` says what a method is asked, and must answer."""
