"""Forwards the import paths and classes of earlier releases. No module here has planning logic.

The methods are in `robust_planner.methods`, and the stages in `robust_planner.pipeline`.
"""
