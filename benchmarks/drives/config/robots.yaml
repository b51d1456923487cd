# Each robot is driven by each of its controllers, along the paths of each of its planners.
#
# trips:        the folder of its trips
# body:         the fields of `Body` in body.py
# controllers:  entries of controllers.yaml, each with what this robot changes
# planners:     the same for planners.yaml. Ours gets what a user would have left from Smac

disc:
  trips: cart
  body: {radius: 0.3}
  controllers: {rpp: {}, mppi: {}, dwb: {}}
  planners: {ours: {}, navfn: {}, smac2d: {}}

cart:
  trips: cart
  body:
    footprint: [[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]
  controllers: {rpp: {}, mppi: {}, dwb: {}}
  planners: {ours: {}, navfn: {}, lattice: {}}

car:
  trips: car
  body:
    footprint: [[0.6, 0.25], [0.6, -0.25], [-0.15, -0.25], [-0.15, 0.25]]
    turning_radius: 0.7
    reverses: false
  controllers:
    rpp:
      use_rotate_to_heading: false
    mppi:
      motion_model: Ackermann
      AckermannConstraints.min_turning_r: 0.7
      vx_min: 0.0
      CostCritic.consider_footprint: true
  planners:
    ours: &dubins
      motion_model_for_search: DUBIN
      minimum_turning_radius: 0.7
    hybrid: *dubins

forklift:
  trips: forklift
  body:
    footprint: [[1.1, 0.35], [1.1, -0.35], [-0.3, -0.35], [-0.3, 0.35]]
    turning_radius: 0.8
  controllers:
    rpp:
      use_rotate_to_heading: false
      allow_reversing: true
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
    ours: &reeds_shepp
      motion_model_for_search: REEDS_SHEPP
      minimum_turning_radius: 0.8
    hybrid: *reeds_shepp

omni:
  trips: cart
  body:
    footprint: [[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]
    omnidirectional: true
  controllers:
    mppi:
      motion_model: Omni
      CostCritic.consider_footprint: true
  planners:
    ours: &omni
      lattice_filepath: $(find-pkg-share nav2_smac_planner)/sample_primitives/5cm_resolution/0.5m_turning_radius/omni/output.json
    lattice: *omni
