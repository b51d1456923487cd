#include "parameters.hpp"

#include <algorithm>
#include <chrono>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "rclcpp/version.h"

namespace robust_planner {
namespace {

using rcl_interfaces::msg::SetParametersResult;
using Node = rclcpp_lifecycle::LifecycleNode;
using Parameters = std::vector<rclcpp::Parameter>;

Value to_value(const rclcpp::ParameterValue& value) {
  switch (value.get_type()) {
    case rclcpp::PARAMETER_NOT_SET:
      return std::monostate{};
    case rclcpp::PARAMETER_BOOL:
      return value.get<bool>();
    case rclcpp::PARAMETER_INTEGER:
      return value.get<std::int64_t>();
    case rclcpp::PARAMETER_DOUBLE:
      return value.get<double>();
    default:
      return rclcpp::to_string(value);
  }
}

struct ToRos {
  rclcpp::ParameterValue operator()(std::monostate) const { return {}; }
  template <typename Type>
  rclcpp::ParameterValue operator()(const Type& value) const {
    return rclcpp::ParameterValue(value);
  }
};

// Returns those of the parameters that are under `id`, without it.
Values own_values(const Parameters& parameters, const std::string& id) {
  Values values;
  for (const rclcpp::Parameter& parameter : parameters) {
    if (parameter.get_name().rfind(id + ".", 0) == 0) {
      values[parameter.get_name().substr(id.size() + 1)] =
          to_value(parameter.get_parameter_value());
    }
  }
  return values;
}

rcl_interfaces::msg::ParameterDescriptor descriptor_of(const Declaration& declaration) {
  rcl_interfaces::msg::ParameterDescriptor descriptor;
  descriptor.description = declaration.description;
  descriptor.additional_constraints = declaration.constraints;
  descriptor.dynamic_typing = true;  // With a fixed type, rclcpp would refuse 1 for 1.0.
  if (const auto* low = std::get_if<double>(&declaration.low)) {
    descriptor.floating_point_range.resize(1);
    descriptor.floating_point_range[0].from_value = *low;
    descriptor.floating_point_range[0].to_value = std::get<double>(declaration.high);
  } else if (const auto* least = std::get_if<std::int64_t>(&declaration.low)) {
    descriptor.integer_range.resize(1);
    descriptor.integer_range[0].from_value = *least;
    descriptor.integer_range[0].to_value = std::get<std::int64_t>(declaration.high);
  }
  return descriptor;
}

// Parameters outlive a cleanup, and the bridge has already been given their values.
void declare(Node* node, const std::string& name, const Declaration& declaration) {
  const rclcpp::ParameterValue value = std::visit(ToRos{}, declaration.value);
  if (node->has_parameter(name)) {
    // One that another planner left with a fixed type cannot be undeclared, so it is kept.
    if (!node->describe_parameters({name}).front().dynamic_typing) {
      node->set_parameters_atomically({rclcpp::Parameter(name, value)});
      return;
    }
    node->undeclare_parameter(name);
  }
  node->declare_parameter(name, value, descriptor_of(declaration), /*ignore_override=*/true);
}

// Returns the reply to a change. `step` gives the reason for a refusal, or nothing.
template <typename Step>
SetParametersResult verdict(const Values& changes, Step step) {
  SetParametersResult result;
  try {
    if (!changes.empty()) result.reason = step();
  } catch (const std::exception& error) {  // It would end the server's executor.
    result.reason = error.what();
  }
  result.successful = result.reason.empty();
  return result;
}

SetParametersResult judge(Bridge* bridge, const Values& changes) {
  return verdict(changes, [&] { return bridge->refusal(changes); });
}

SetParametersResult enact(Bridge* bridge, const Values& changes) {
  return verdict(changes, [&] {
    bridge->apply(changes);
    return std::string();
  });
}

#if RCLCPP_VERSION_GTE(21, 0, 0)

std::vector<std::shared_ptr<void>> follow_changes(Node* node, const std::string& id,
                                                  const std::shared_ptr<Bridge>& bridge) {
  const auto complete = [=](Parameters& parameters) {
    const Values changes = own_values(parameters, id);
    verdict(changes, [&] {
      for (const auto& [name, value] : bridge->complete(changes)) {
        const rclcpp::Parameter completed(id + "." + name, std::visit(ToRos{}, value));
        const auto is_same = [&](const auto& each) {
          return each.get_name() == completed.get_name();
        };
        parameters.erase(std::remove_if(parameters.begin(), parameters.end(), is_same),
                         parameters.end());
        parameters.push_back(completed);
      }
      return std::string();
    });
  };
  // A change is applied only once every plugin of the server has agreed to it.
  return {
      node->add_pre_set_parameters_callback(complete),
      node->add_on_set_parameters_callback([=](const Parameters& parameters) {
        return judge(bridge.get(), own_values(parameters, id));
      }),
      node->add_post_set_parameters_callback(
          [=](const Parameters& parameters) { enact(bridge.get(), own_values(parameters, id)); }),
  };
}

#else

// Makes the node and the bridge agree again, after `changes` were applied to the bridge.
void settle(Node* node, const std::string& id, Bridge* bridge, const Values& changes) {
  const Values all = given_parameters(node, id);
  Values held;
  for (const auto& change : changes) {
    if (all.count(change.first)) held.insert(*all.find(change.first));
  }
  if (held != changes) {  // Another of the server's callbacks has refused them.
    enact(bridge, held);
    return;
  }
  verdict(changes, [&] {
    const Values completed = bridge->complete(changes);
    if (std::includes(all.begin(), all.end(), completed.begin(), completed.end())) {
      return std::string();
    }
    Parameters parameters;
    for (const auto& [name, value] : completed) {
      parameters.emplace_back(id + "." + name, std::visit(ToRos{}, value));
    }
    return node->set_parameters_atomically(parameters).reason;
  });
}

// Humble has only the callback that judges, which can neither add a change's synonyms to it nor
// know whether it will be made. So a timer sees to both, before the next service call. A plan
// that begins in that moment, on the action's own thread, may still see a change that was refused.
std::vector<std::shared_ptr<void>> follow_changes(Node* node, const std::string& id,
                                                  const std::shared_ptr<Bridge>& bridge) {
  const auto timer = std::make_shared<rclcpp::TimerBase::SharedPtr>();
  return {node->add_on_set_parameters_callback([=](const Parameters& parameters) {
    const Values changes = own_values(parameters, id);
    const auto result = judge(bridge.get(), changes);
    if (changes.empty() || !result.successful) return result;
    *timer = node->create_wall_timer(std::chrono::seconds(0), [=](rclcpp::TimerBase& self) {
      self.cancel();
      settle(node, id, bridge.get(), changes);
    });
    return enact(bridge.get(), changes);
  })};
}

#endif

}  // namespace

Values given_parameters(Node* node, const std::string& id) {
  const auto interface = node->get_node_parameters_interface();
  Parameters parameters;
  for (const auto& [name, value] : interface->get_parameter_overrides()) {
    parameters.emplace_back(name, value);
  }
  std::map<std::string, rclcpp::Parameter> declared;
  interface->get_parameters_by_prefix(id, declared);
  for (const auto& entry : declared) parameters.push_back(entry.second);
  return own_values(parameters, id);
}

std::vector<std::shared_ptr<void>> declare_parameters(Node* node, const std::string& id,
                                                      const std::shared_ptr<Bridge>& bridge) {
  for (const Declaration& declaration : bridge->declarations()) {
    declare(node, id + "." + declaration.name, declaration);
  }
  return follow_changes(node, id, bridge);
}

}  // namespace robust_planner
