// Joins a Gazebo robot to the test that started it, over the socket that RELAY_FD names.
//
// Every 50 ms of simulated time it writes "time x y yaw contacts" and waits for
// "left right [SDF of a model to insert]", with wheel speeds in rad/s. Waiting keeps the
// controller's rate steady on a busy machine.

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/physics.hh>
#include <gazebo/sensors/ContactSensor.hh>
#include <gazebo/sensors/SensorsIface.hh>
#include <sstream>

class Relay : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr robot, sdf::ElementPtr) override {
    robot_ = robot;
    const int socket = std::stoi(std::getenv("RELAY_FD"));
    from_test_ = fdopen(socket, "r");
    to_test_ = fdopen(dup(socket), "w");
    on_step_ = gazebo::event::Events::ConnectWorldUpdateBegin(
        [this](const gazebo::common::UpdateInfo& info) { Step(info.simTime.Double()); });
  }

 private:
  void Step(double time) {
    if (time < next_time_ || !HasBumper()) return;
    next_time_ = time + 0.05 - 1e-6;
    const auto pose = robot_->WorldPose();
    std::fprintf(to_test_, "%.4f %.6f %.6f %.6f %d\n", time, pose.Pos().X(), pose.Pos().Y(),
                 pose.Rot().Yaw(), contacts_.load());
    std::fflush(to_test_);
    if (getline(&line_, &capacity_, from_test_) < 0) std::_Exit(0);  // The test has hung up.

    std::istringstream reply(line_);
    for (const char* wheel : {"left", "right"}) {
      double speed = 0;
      reply >> speed;
      robot_->GetJoint(wheel)->SetParam("fmax", 0, 5.0);
      robot_->GetJoint(wheel)->SetParam("vel", 0, speed);
    }
    std::string model;
    if (std::getline(reply >> std::ws, model)) robot_->GetWorld()->InsertModelString(model);
  }

  // Sensors are made after plugins, and the robot must not move before it can feel.
  bool HasBumper() {
    if (bumper_) return true;
    bumper_ = std::dynamic_pointer_cast<gazebo::sensors::ContactSensor>(
        gazebo::sensors::get_sensor("bumper"));
    if (!bumper_) return false;
    on_touch_ = bumper_->ConnectUpdated([this] { contacts_ += bumper_->Contacts().contact_size(); });
    bumper_->SetActive(true);
    return true;
  }

  gazebo::physics::ModelPtr robot_;
  gazebo::sensors::ContactSensorPtr bumper_;
  gazebo::event::ConnectionPtr on_step_, on_touch_;
  std::atomic<int> contacts_{0};
  double next_time_ = 0;
  FILE *from_test_ = nullptr, *to_test_ = nullptr;
  char* line_ = nullptr;
  size_t capacity_ = 0;
};

GZ_REGISTER_MODEL_PLUGIN(Relay)
