"""Forwards the import paths and classes of earlier releases. No module here has planning logic.

The methods are in `robust_planner.methods`, and the stages in `robust_planner.pipeline`.

What was a package stays one. colcon leaves an earlier release's files in place, and an old package
would hide a new module of its name.
"""
