<!--
  Navigate to a pose with robust_planner, for Nav2 Lyrical and later.
  With no path the robot stops, and recovers before it asks again.
-->
<root BTCPP_format="4" main_tree_to_execute="RobustToPose">
  <BehaviorTree ID="RobustToPose">
    <RecoveryNode name="DriveOrRecover" number_of_retries="6">
      <PipelineSequence name="Drive">
        <PlannerSelector topic_name="planner_selector" default_planner="GridBased" selected_planner="{selected_planner}"/>
        <ControllerSelector topic_name="controller_selector" default_controller="FollowPath" selected_controller="{selected_controller}"/>
        <!-- With no default, a selector fails until one is sent, and the controller uses its only one. -->
        <ForceSuccess>
          <GoalCheckerSelector topic_name="goal_checker_selector" selected_goal_checker="{selected_goal_checker}"/>
        </ForceSuccess>
        <ForceSuccess>
          <ProgressCheckerSelector topic_name="progress_checker_selector" selected_progress_checker="{selected_progress_checker}"/>
        </ForceSuccess>
        <ForceSuccess>
          <PathHandlerSelector topic_name="path_handler_selector" selected_path_handler="{selected_path_handler}"/>
        </ForceSuccess>
        <RateController hz="1.0">
          <ComputePathToPose server_name="robust_planner/compute_path_to_pose" server_timeout="1000"
            goal="{goal}" path="{path}" planner_id="{selected_planner}"
            error_code_id="{compute_path_error_code}" error_msg="{compute_path_error_msg}"/>
        </RateController>
        <RecoveryNode name="Follow" number_of_retries="1">
          <FollowPath path="{path}" controller_id="{selected_controller}"
            goal_checker_id="{selected_goal_checker}" progress_checker_id="{selected_progress_checker}"
            path_handler_id="{selected_path_handler}" tracking_feedback="{tracking_feedback}"
            error_code_id="{follow_path_error_code}" error_msg="{follow_path_error_msg}"/>
          <ClearEntireCostmap name="ClearAhead" service_name="local_costmap/clear_entirely_local_costmap"/>
        </RecoveryNode>
      </PipelineSequence>
      <ReactiveFallback name="RecoverUnlessGoalChanges">
        <GoalUpdated/>
        <Sequence name="Recover">
          <Fallback name="WorthTrying">
            <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
            <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
          </Fallback>
          <RoundRobin name="NextRemedy">
            <Sequence name="ClearAndListen">
              <ClearEntireCostmap name="ClearGlobal" service_name="global_costmap/clear_entirely_global_costmap"/>
              <ClearEntireCostmap name="ClearLocal" service_name="local_costmap/clear_entirely_local_costmap"/>
              <!-- The planner reads the costmap from a topic, which can lag the clearing by 2 s. -->
              <Wait name="AwaitCostmap" wait_duration="2.0"/>
            </Sequence>
            <Spin name="LookRound" spin_dist="1.57"/>
            <Wait name="LetOthersPass" wait_duration="5.0"/>
            <BackUp name="MakeRoom" backup_dist="0.3" backup_speed="0.1"/>
          </RoundRobin>
        </Sequence>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
