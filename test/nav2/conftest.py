import os

import pytest

PLANNING = {"robust_planner", "nav2_navfn_planner", "nav2_planner"}
DRIVING = {
    "nav2_amcl",
    "nav2_behaviors",
    "nav2_bringup",
    "nav2_bt_navigator",
    "nav2_controller",
    "nav2_lifecycle_manager",
    "nav2_mppi_controller",
    "nav2_regulated_pure_pursuit_controller",
}


def missing(packages):
    from ament_index_python.packages import get_packages_with_prefixes

    return ", ".join(sorted(packages - get_packages_with_prefixes().keys()))


@pytest.fixture(scope="session")
def nav2(request):
    """The module that starts Nav2's servers. It can be imported only where they are installed."""
    if not os.environ.get("ROBUST_PLANNER_TEST_NAV2"):
        pytest.skip("needs the real Nav2 and the built plugin: source ROS 2, then make test-nav2")
    if names := missing(PLANNING):
        pytest.fail(f"not installed: {names}", pytrace=False)
    request.getfixturevalue("ros")
    from test.nav2 import stack

    # Nav2 never runs a goal that comes while the last one's thread is ending.
    stack.Stack.rest_after_plan = 0.05
    return stack


@pytest.fixture(scope="session")
def driving(nav2):
    """The rest of Nav2, which a robot that only plans need not have."""
    if names := missing(DRIVING):
        pytest.skip(f"not installed: {names}")
