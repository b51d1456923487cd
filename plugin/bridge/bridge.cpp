#include "python.hpp"  // Python's header must come before any standard one.

#include "bridge.hpp"

#include <malloc.h>

#include <chrono>
#include <cstring>
#include <future>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace robust_planner {
namespace {

using python::call;
using python::items;
using python::Object;
using python::own;
using python::unpack;

// A shorter period ends a cancelled plan sooner, and wakes the watching thread more often.
constexpr std::chrono::milliseconds kCancelPollPeriod{5};

struct ToPython {
  PyObject* operator()(std::monostate) const { return Py_BuildValue(""); }
  PyObject* operator()(bool value) const { return PyBool_FromLong(value); }
  PyObject* operator()(std::int64_t value) const { return PyLong_FromLongLong(value); }
  PyObject* operator()(double value) const { return PyFloat_FromDouble(value); }
  PyObject* operator()(const std::string& value) const {
    return PyUnicode_DecodeUTF8(value.data(), static_cast<Py_ssize_t>(value.size()), "replace");
  }
};

Object to_dict(const Values& values) {
  Object dict = own(PyDict_New());
  for (const auto& [name, value] : values) {
    const Object item = own(std::visit(ToPython{}, value));
    if (PyDict_SetItemString(dict.get(), name.c_str(), item.get()) != 0) python::throw_pending();
  }
  return dict;
}

Value to_value(PyObject* object) {
  if (object == Py_None) return std::monostate{};
  if (PyBool_Check(object)) return object == Py_True;
  if (PyLong_Check(object)) return static_cast<std::int64_t>(PyLong_AsLongLong(object));
  if (PyFloat_Check(object)) return PyFloat_AsDouble(object);
  return python::text(object);
}

Object to_python(double value) { return own(PyFloat_FromDouble(value)); }

// Returns numbers, points or poses as a list.
template <typename Container>
Object to_python(const Container& container) {
  Object list = own(PyList_New(0));
  for (const auto& item : container) {
    if (PyList_Append(list.get(), to_python(item).get()) != 0) python::throw_pending();
  }
  return list;
}

// Returns the points or poses in a NumPy array of doubles.
template <typename Row>
std::vector<Row> to_rows(PyObject* array) {
  const Object bytes = call(array, "tobytes", nullptr);
  std::vector<Row> rows(PyBytes_Size(bytes.get()) / sizeof(Row));
  if (!rows.empty()) {
    std::memcpy(rows.data(), PyBytes_AsString(bytes.get()), rows.size() * sizeof(Row));
  }
  return rows;
}

Object to_tuple(const std::optional<SpeedMask>& mask) {
  if (!mask) return own(Py_BuildValue(""));
  const char* values =
      mask->values.empty() ? "" : reinterpret_cast<const char*>(mask->values.data());
  return own(Py_BuildValue("((idd)y#(II)dO)", mask->type, mask->base, mask->multiplier, values,
                           static_cast<Py_ssize_t>(mask->values.size()), mask->rows, mask->columns,
                           mask->resolution, to_python(mask->origin).get()));
}

Object to_keywords(const Request& request, PyObject* token) {
  const char* costs =
      request.costs.empty() ? "" : reinterpret_cast<const char*>(request.costs.data());
  // clang-format off
  return own(Py_BuildValue(
      "{s:y#, s:(II), s:d, s:(dd), s:s, s:O, s:O, s:O, s:O, s:N, s:O, s:O}",
      "costs", costs, static_cast<Py_ssize_t>(request.costs.size()),
      "shape", request.rows, request.columns,
      "resolution", request.resolution,
      "origin", request.origin[0], request.origin[1],
      "frame", request.frame.c_str(),
      "footprint", to_python(request.footprint).get(),
      "poses", to_python(request.poses).get(),
      "covariance", to_python(request.covariance).get(),
      "speed_mask", to_tuple(request.speed_mask).get(),
      "now_ns", PyLong_FromLongLong(request.now_ns),
      "is_later_leg", request.is_later_leg ? Py_True : Py_False,
      "cancel", token));
  // clang-format on
}

Reply to_reply(PyObject* tuple) {
  PyObject *code, *poses, *message, *values;
  int level;
  unpack(tuple, "OO(iOO)", &code, &poses, &level, &message, &values);
  Reply reply{python::text(code),
              to_rows<Pose>(poses),
              static_cast<Level>(level),
              python::text(message),
              {}};
  for (const Object& pair : items(call(values, "items", nullptr).get())) {
    PyObject *key, *value;
    unpack(pair.get(), "OO", &key, &value);
    reply.values.emplace_back(python::text(key), python::text(value));
  }
  return reply;
}

// Cancels a token once `should_stop` says so. Nav2 offers only a function to poll, and the
// planners' kernels can poll only a flag.
class CancelWatcher {
 public:
  CancelWatcher(const std::function<bool()>& should_stop, PyObject* token)
      : watching_(std::async(std::launch::async, [&should_stop, token, end = end_.get_future()] {
          while (end.wait_for(kCancelPollPeriod) != std::future_status::ready) {
            if (should_stop()) {
              const python::Lock lock;
              call(token, "cancel", nullptr);
              return;
            }
          }
        })) {}

  // The watcher may be waiting for the interpreter's lock, so that is let go until it has ended.
  ~CancelWatcher() {
    end_.set_value();
    PyThreadState* state = PyEval_SaveThread();
    watching_.wait();
    PyEval_RestoreThread(state);
  }

 private:
  std::promise<void> end_;
  std::future<void> watching_;
};

Object import_package() {
  try {
    return own(PyImport_ImportModule("robust_planner.plugin"));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(
        std::string(PYTHON_EXECUTABLE " cannot import robust_planner (") + error.what() +
        "). If a package is missing, source the workspace's install/setup.bash and run: rosdep "
        "install --from-paths src --ignore-src. If a NumPy from pip hides the system's, set "
        "PYTHONNOUSERSITE=1. If that is the wrong Python, such as conda's, build with: "
        "--cmake-clean-cache --cmake-args -DPython3_EXECUTABLE=/usr/bin/python3");
  }
}

}  // namespace

struct Bridge::Python {
  Object instance;
};

Bridge::Bridge(const Values& given, Log log) : log_(std::move(log)) {
  python::start();
  const python::Lock lock;
  python_ = std::make_unique<Python>(
      Python{call(import_package().get(), "Instance", "(O)", to_dict(given).get())});
}

Bridge::~Bridge() {
  const python::Lock lock;
  if (!Object(PyObject_CallMethod(python_->instance.get(), "close", nullptr))) PyErr_Clear();
  python_.reset();
#ifdef __GLIBC__
  malloc_trim(0);  // What was freed in the middle of the heap would otherwise stay resident.
#endif
}

std::vector<Declaration> Bridge::declarations() {
  const python::Lock lock;
  std::vector<Declaration> found;
  for (const Object& row : items(call(python_->instance.get(), "declarations", nullptr).get())) {
    const char *name, *description, *constraints;
    PyObject *value, *low, *high;
    unpack(row.get(), "sOssOO", &name, &value, &description, &constraints, &low, &high);
    found.push_back(
        {name, to_value(value), description, constraints, to_value(low), to_value(high)});
  }
  write_log();
  return found;
}

Values Bridge::complete(const Values& changes) {
  const python::Lock lock;
  const Object dict = call(python_->instance.get(), "complete", "(O)", to_dict(changes).get());
  Values values;
  for (const Object& pair : items(call(dict.get(), "items", nullptr).get())) {
    PyObject *name, *value;
    unpack(pair.get(), "OO", &name, &value);
    values[python::text(name)] = to_value(value);
  }
  return values;
}

std::string Bridge::refusal(const Values& changes) {
  const python::Lock lock;
  return python::text(
      call(python_->instance.get(), "refusal", "(O)", to_dict(changes).get()).get());
}

void Bridge::apply(const Values& changes) {
  const python::Lock lock;
  call(python_->instance.get(), "apply", "(O)", to_dict(changes).get());
  write_log();
}

std::string Bridge::covariance_topic() {
  const python::Lock lock;
  return python::text(call(python_->instance.get(), "covariance_topic", nullptr).get());
}

std::string Bridge::speed_filter_topic() {
  const python::Lock lock;
  return python::text(call(python_->instance.get(), "speed_filter_topic", nullptr).get());
}

Reply Bridge::plan(const Request& request, const std::function<bool()>& should_stop) {
  const python::Lock lock;
  const Object token = call(python_->instance.get(), "new_token", nullptr);
  const CancelWatcher watcher(should_stop, token.get());
  const Object method = own(PyObject_GetAttrString(python_->instance.get(), "plan"));
  const Object reply = own(PyObject_Call(method.get(), own(PyTuple_New(0)).get(),
                                         to_keywords(request, token.get()).get()));
  write_log();
  return to_reply(reply.get());
}

std::vector<Drawing> Bridge::drawings() {
  const python::Lock lock;
  std::vector<Drawing> found;
  for (const Object& row : items(call(python_->instance.get(), "drawings", nullptr).get())) {
    Drawing& drawing = found.emplace_back();
    auto& [x, y, z] = drawing.scale;
    auto& [red, green, blue, alpha] = drawing.rgba;
    PyObject *name, *points;
    unpack(row.get(), "Oi(ddd)(ffff)dO", &name, &drawing.marker_type, &x, &y, &z, &red, &green,
           &blue, &alpha, &drawing.height, &points);
    drawing.name = python::text(name);
    drawing.points = to_rows<Point>(points);
  }
  return found;
}

void Bridge::write_log() {
  for (const Object& line : items(call(python_->instance.get(), "take_log", nullptr).get())) {
    int level;
    PyObject* words;
    unpack(line.get(), "iO", &level, &words);
    log_(static_cast<Level>(level), python::text(words));
  }
}

}  // namespace robust_planner
