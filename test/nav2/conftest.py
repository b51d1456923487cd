import os

import pytest

NEEDED = (
    "robust_planner",
    "nav2_amcl",
    "nav2_behaviors",
    "nav2_bt_navigator",
    "nav2_controller",
    "nav2_lifecycle_manager",
    "nav2_mppi_controller",
    "nav2_navfn_planner",
    "nav2_planner",
    "nav2_regulated_pure_pursuit_controller",
)


@pytest.fixture(scope="session")
def nav2(request):
    """The module that starts Nav2's servers. It can be imported only where they are installed."""
    if not os.environ.get("ROBUST_PLANNER_TEST_NAV2"):
        pytest.skip("needs the real Nav2 and the built plugin: source ROS 2, then make test-nav2")
    from ament_index_python.packages import get_packages_with_prefixes

    if missing := set(NEEDED) - set(get_packages_with_prefixes()):
        pytest.skip(f"not installed: {', '.join(sorted(missing))}")
    request.getfixturevalue("ros")
    from test.nav2 import stack

    return stack
