# Each robot is driven by each of its controllers, along the paths of each of its planners.
#
# recipe:       its file in config/recipes/, which gives the body, the costmaps and the goal checker
# trips:        the robot whose trips it takes
# controllers:  `recipe` for the recipe's, or what it changes in that entry of controllers.yaml
# planners:     the same for planners.yaml

disc:
  recipe: round
  trips: cart
  controllers: {rpp: recipe, mppi: {}, dwb: {}}
  planners: {ours: recipe, navfn: {}, smac2d: {}}

cart:
  recipe: cart
  trips: cart
  controllers: {rpp: recipe, mppi: {}, dwb: {}}
  planners: {ours: recipe, navfn: {}, lattice: {}}

car:
  recipe: car
  trips: car
  controllers:
    rpp: recipe
    mppi:
      motion_model: Ackermann
      AckermannConstraints.min_turning_r: 0.7
      vx_min: 0.0
      CostCritic.consider_footprint: true
      PathAlignCritic.use_path_orientations: true
  planners:
    ours: recipe
    hybrid:
      motion_model_for_search: DUBIN
      minimum_turning_radius: 0.7

forklift:
  recipe: forklift
  trips: forklift
  controllers:
    rpp: recipe
    mppi:
      motion_model: Ackermann
      AckermannConstraints.min_turning_r: 0.8
      CostCritic.consider_footprint: true
      # These four let it reverse where the path does.
      enforce_path_inversion: true
      PathAlignCritic.use_path_orientations: true
      PathAngleCritic.mode: 2
      PreferForwardCritic.enabled: false
  planners:
    ours: recipe
    hybrid:
      motion_model_for_search: REEDS_SHEPP
      minimum_turning_radius: 0.8

omni:
  recipe: omnidirectional
  trips: cart
  controllers: {mppi: recipe}
  planners:
    ours: recipe
    lattice:
      lattice_filepath: $(find-pkg-share nav2_smac_planner)/sample_primitives/5cm_resolution/0.5m_turning_radius/omni/output.json
