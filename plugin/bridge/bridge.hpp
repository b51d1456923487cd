// robust_planner.plugin.Instance, from C++. Neither Python's headers nor ROS's are needed to use
// it.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace robust_planner {

using Value = std::variant<std::monostate, bool, std::int64_t, double, std::string>;
using Values = std::map<std::string, Value>;
using Point = std::array<double, 2>;
using Pose = std::array<double, 3>;  // x, y and yaw.

enum class Level { kOk, kWarning, kError };

struct Declaration {
  std::string name;
  Value value;
  std::string description, constraints;
  Value low, high;  // A number's range, in its own type.
};

// The fields of a CostmapFilterInfo and of its mask.
struct SpeedMask {
  int type = 0;
  double base = 0, multiplier = 0;
  std::vector<std::int8_t> values;
  unsigned int rows = 0, columns = 0;
  double resolution = 0;
  Pose origin{};  // In the costmap's frame.
};

struct Request {
  std::vector<unsigned char> costs;  // Nav2's, row by row from the origin.
  unsigned int rows = 0, columns = 0;
  double resolution = 0;
  Point origin{};
  std::string frame;
  std::vector<Point> footprint;    // Padded, in the robot's frame.
  std::vector<Pose> poses;         // The start, any waypoints, and the goal.
  std::vector<double> covariance;  // Of the localiser's latest pose, if there is one.
  std::optional<SpeedMask> speed_mask;
  std::int64_t now_ns = 0;
  bool is_later_leg = false;  // Whether it begins where the last reply's path ended.
};

struct Reply {
  std::string code;  // Empty for success, "CANCELLED", or the name of one of Nav2's error codes.
  std::vector<Pose> poses;
  Level level = Level::kOk;
  std::string message;
  std::vector<std::pair<std::string, std::string>> values;  // For the diagnostics.
};

struct Drawing {
  std::string name;
  int marker_type = 0;
  std::array<double, 3> scale{};
  std::array<float, 4> rgba{};
  double height = 0;
  std::vector<Point> points;
};

// Any thread may call any method, and parameters may change during a plan. An exception in Python
// that is not a failed request is thrown as a std::runtime_error.
class Bridge {
 public:
  using Log = std::function<void(Level, const std::string&)>;

  Bridge(const Values& given, Log log);
  ~Bridge();

  std::vector<Declaration> declarations();
  // Returns the changes as they should read back: in their own types, and under all their names.
  Values complete(const Values& changes);
  // Returns why the changes may not be made, or nothing.
  std::string refusal(const Values& changes);
  void apply(const Values& changes);
  // Returns the topic of the localiser's poses, or nothing.
  std::string covariance_topic();
  // Returns the topic of the speed filter's CostmapFilterInfo, or nothing.
  std::string speed_filter_topic();

  // Plans, while another thread polls `should_stop`.
  Reply plan(const Request& request, const std::function<bool()>& should_stop);
  // Returns the evidence of the latest plan.
  std::vector<Drawing> drawings();

 private:
  struct Python;
  void write_log();

  std::unique_ptr<Python> python_;
  Log log_;
};

}  // namespace robust_planner
