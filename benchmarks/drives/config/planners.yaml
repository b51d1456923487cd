# What is not given here or in robots.yaml is at the plugin's default.

navfn:
  plugin: nav2_navfn_planner::NavfnPlanner

smac2d:
  plugin: nav2_smac_planner::SmacPlanner2D

hybrid:
  plugin: nav2_smac_planner::SmacPlannerHybrid

lattice:
  plugin: nav2_smac_planner::SmacPlannerLattice
  lattice_filepath: $(find-pkg-share nav2_smac_planner)/sample_primitives/5cm_resolution/0.5m_turning_radius/diff/output.json
