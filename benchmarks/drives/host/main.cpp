// Serves host.py: each line of input is a request in JSON, and gets one line of output. The first
// line is the world.

#include <algorithm>
#include <iostream>
#include <stdexcept>
#include <string>

#include "nav2_core/controller_exceptions.hpp"
#include "nav2_core/planner_exceptions.hpp"
#include "nav2_costmap_2d/cost_values.hpp"
#include "navigation.hpp"
#include "nlohmann/json.hpp"

namespace drives {
namespace {

using nlohmann::json;

nav2_costmap_2d::Costmap2D to_world(const json& map) {
  nav2_costmap_2d::Costmap2D world(map.at("columns"), map.at("rows"), map.at("resolution"),
                                   map.at("origin").at(0), map.at("origin").at(1));
  const json& cells = map.at("is_blocked");
  std::transform(cells.begin(), cells.end(), world.getCharMap(), [](bool is_blocked) {
    return is_blocked ? nav2_costmap_2d::LETHAL_OBSTACLE : nav2_costmap_2d::FREE_SPACE;
  });
  return world;
}

json carry_out(const json& request, Navigation* navigation) {
  const std::string verb = request.at("verb");
  if (verb == "plan") return navigation->plan(request.at("goal"));
  if (verb == "steer") return navigation->steer(request.at("velocity"));
  if (verb == "has_arrived") return navigation->has_arrived(request.at("velocity"));
  if (verb == "parameter_names") return navigation->parameter_names();

  if (verb == "begin") {
    navigation->begin(request.at("keep_planner"));
  } else if (verb == "place") {
    navigation->place(request.at("seconds"), request.at("actual"), request.at("believed"));
  } else if (verb == "update_local_costmap") {
    navigation->update_local_costmap();
  } else {
    throw std::invalid_argument("unknown verb " + verb);
  }
  return nullptr;
}

// A plugin's refusal is part of a drive. Any other exception ends the program.
json reply_to(const json& request, Navigation* navigation) {
  try {
    return {{"result", carry_out(request, navigation)}};
  } catch (const nav2_core::PlannerException& refusal) {
    return {{"refusal", refusal.what()}};
  } catch (const nav2_core::ControllerException& refusal) {
    return {{"refusal", refusal.what()}};
  }
}

void serve() {
  std::string line;
  std::getline(std::cin, line);
  Navigation navigation(to_world(json::parse(line)));
  while (std::getline(std::cin, line)) {
    std::cout << reply_to(json::parse(line), &navigation) << std::endl;
  }
}

}  // namespace
}  // namespace drives

int main(int argc, char** argv) {
  rclcpp::init(argc, argv, rclcpp::InitOptions(), rclcpp::SignalHandlerOptions::None);
  int status = 0;
  try {
    drives::serve();
  } catch (const std::exception& error) {
    std::cerr << error.what() << std::endl;
    status = 1;
  }
  rclcpp::shutdown();
  return status;
}
