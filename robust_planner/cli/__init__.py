"""The `robust-planner` command."""
