"""Whether robots arrive when Nav2's own controllers drive a planner's paths: see docs/drives.md."""
