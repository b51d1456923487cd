"""`robust-planner check`: what a Nav2 parameter file needs so that its robot drives our paths."""
