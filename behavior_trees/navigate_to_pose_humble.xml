<!--
  Navigate to a pose with robust_planner, for Nav2 Humble.
  With no path the robot stops, and recovers before it asks again.
-->
<root main_tree_to_execute="RobustToPose">
  <BehaviorTree ID="RobustToPose">
    <RecoveryNode name="DriveOrRecover" number_of_retries="6">
      <PipelineSequence name="Drive">
        <RateController hz="1.0">
          <ComputePathToPose server_name="robust_planner/compute_path_to_pose" server_timeout="1000"
            goal="{goal}" path="{path}" planner_id="GridBased"/>
        </RateController>
        <RecoveryNode name="Follow" number_of_retries="1">
          <FollowPath path="{path}" controller_id="FollowPath"/>
          <ClearEntireCostmap name="ClearAhead" service_name="local_costmap/clear_entirely_local_costmap"/>
        </RecoveryNode>
      </PipelineSequence>
      <ReactiveFallback name="RecoverUnlessGoalChanges">
        <GoalUpdated/>
        <RoundRobin name="NextRemedy">
          <Sequence name="ClearAndListen">
            <ClearEntireCostmap name="ClearGlobal" service_name="global_costmap/clear_entirely_global_costmap"/>
            <ClearEntireCostmap name="ClearLocal" service_name="local_costmap/clear_entirely_local_costmap"/>
            <!-- The planner reads the costmap from a topic, which can lag the clearing by 2 s. -->
            <Wait name="AwaitCostmap" wait_duration="2"/>
          </Sequence>
          <Spin name="LookRound" spin_dist="1.57"/>
          <Wait name="LetOthersPass" wait_duration="5"/>
          <BackUp name="MakeRoom" backup_dist="0.3" backup_speed="0.1"/>
        </RoundRobin>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
