// Uses the bridge as the adapter does, and prints what came of it for test_bridge.py to judge.

#include <atomic>
#include <csignal>
#include <fstream>
#include <future>
#include <iostream>
#include <map>
#include <string>

#include "bridge.hpp"

namespace robust_planner {
namespace {

// The headings at which test/plugin/rigging/sitecustomize.py makes a planner misbehave.
constexpr double kStallYaw = 2.5, kFaultYaw = -2.5;

void print_log(Level, const std::string& text) { std::cout << "log " << text << '\n'; }

// Two rooms, 6 m by 4 m in all, with a door at the top of the wall between them.
Request rooms(double goal_yaw = 0.5) {
  Request request;
  request.rows = 80, request.columns = 120, request.resolution = 0.05;
  request.costs.assign(80 * 120, 0);
  for (int row = 0; row < 50; ++row) request.costs[row * 120 + 60] = 254;
  request.origin = {-1, 2};
  request.frame = "map";
  request.footprint = {{0.25, 0}};
  request.poses = {{0, 3, 0}, {4, 3, goal_yaw}};
  return request;
}

// Plans on a new thread, as each goal of an action gets one.
std::future<Reply> begin(Bridge* bridge, double yaw, const std::atomic<bool>* stop = nullptr) {
  return std::async(std::launch::async, [=] {
    return bridge->plan(rooms(yaw), [=] { return stop != nullptr && stop->load(); });
  });
}

void print(const Reply& reply) {
  std::cout << "reply " << reply.code << ": " << reply.message;
  for (const auto& [key, value] : reply.values) std::cout << ' ' << key << '=' << value;
  std::cout << '\n';
}

void path() {
  Bridge bridge({{"planner", std::string("flow_cut")}, {"width", std::int64_t{1}}}, print_log);
  const Reply reply = begin(&bridge, 0.5).get();
  print(reply);
  std::cout.precision(17);
  for (const auto& [x, y, yaw] : reply.poses)
    std::cout << "pose " << x << ' ' << y << ' ' << yaw << '\n';
  for (const Drawing& each : bridge.drawings())
    std::cout << "drawing " << each.points.size() << '\n';
}

void parameters() {
  Bridge bridge({{"tolerance", 0.75}}, print_log);
  for (const Declaration& each : bridge.declarations()) {
    std::cout << "declared " << each.name << ' ' << each.value.index() << ' ' << each.low.index()
              << '\n';
  }
  std::cout << "refusal " << bridge.refusal({{"allow_unknown", std::string("perhaps")}}) << '\n';
  const Values completed = bridge.complete({{"tolerance", std::int64_t{2}}});
  std::cout << "completed " << std::get<double>(completed.at("goal_tolerance")) << '\n';
  bridge.apply({{"planner", std::string("wavefront")}});
  print(begin(&bridge, 0.5).get());
}

void fault() {
  Bridge bridge({}, print_log);
  print(begin(&bridge, kFaultYaw).get());
  print(bridge.plan(Request{}, [] { return false; }));
  print(begin(&bridge, 0.5).get());
}

// One instance stalls until it is cancelled. Meanwhile it is reconfigured, and another one plans.
void cancel() {
  Bridge stalling({}, print_log), other({{"planner", std::string("dubins")}}, print_log);
  std::atomic<bool> stop = false;
  auto stalled = begin(&stalling, kStallYaw, &stop);
  const Reply meanwhile = begin(&other, 0.5).get();
  stalling.apply({{"safety_weight", 2.0}});
  stop = true;
  const Reply cancelled = stalled.get();
  print(meanwhile);
  print(cancelled);
}

void signals() {
  std::signal(SIGINT, SIG_DFL);  // A job in the background begins with it ignored.
  const Bridge bridge({}, print_log);
  std::cout << "untouched " << (std::signal(SIGINT, SIG_DFL) == SIG_DFL) << '\n';
}

void status() {
  const Bridge bridge({}, print_log);
  std::cout << std::ifstream("/proc/self/status").rdbuf();
}

void bad_value() { Bridge({{"safety_weight", -1.0}}, print_log); }

}  // namespace

extern "C" void run(const char* name) {
  const std::map<std::string, void (*)()> scenarios = {
      {"path", path},       {"parameters", parameters}, {"fault", fault},  {"cancel", cancel},
      {"signals", signals}, {"bad_value", bad_value},   {"status", status}};
  std::cout << "== " << name << '\n';
  try {
    scenarios.at(name)();
  } catch (const std::runtime_error& error) {
    std::cout << "thrown " << error.what() << '\n';
  }
}

}  // namespace robust_planner
