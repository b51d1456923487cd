#include "python.hpp"

#include <dlfcn.h>
#include <signal.h>

#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace robust_planner::python {
namespace {

// pluginlib opens a plugin, and so libpython, with its symbols kept private. NumPy's extension
// modules expect to find them in the process, so the library is opened again to share them.
void share_symbols() {
  Dl_info library;
  if (dladdr(reinterpret_cast<void*>(&Py_IsInitialized), &library) != 0) {
    dlopen(library.dli_fname, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
  }
}

// When first imported, Python's signal module takes SIGINT if it finds no handler there. Nothing
// would ever run its handler, and so the process could not be interrupted.
void restore_interrupt_handler(const struct sigaction& handler) {
  if (!Object(PyImport_ImportModule("signal"))) PyErr_Clear();
  sigaction(SIGINT, &handler, nullptr);
}

// Returns why Python could not start, if it could not.
std::optional<std::string> initialize() {
  share_symbols();
  if (Py_IsInitialized()) return std::nullopt;  // Another plugin embeds it too.
  // Otherwise NumPy and SciPy each start a thread for every core, and no planner has use for them.
  setenv("OPENBLAS_NUM_THREADS", "1", 0);
#ifdef HAS_ROS_WHEELS
  // Otherwise the community wheels of ROS try to restart the process as a Python program.
  setenv("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "1", 0);
#endif
  // The locale, the signals and the standard streams are the server's, and stay as they are.
  struct sigaction interrupt_handler;
  sigaction(SIGINT, nullptr, &interrupt_handler);
  PyPreConfig encoding;
  PyPreConfig_InitPythonConfig(&encoding);
  encoding.configure_locale = 0;
  encoding.utf8_mode = 1;
  PyStatus status = Py_PreInitialize(&encoding);
  if (!PyStatus_Exception(status)) {
    PyConfig config;
    PyConfig_InitPythonConfig(&config);
    config.install_signal_handlers = 0;
    config.configure_c_stdio = 0;
    // Python finds its packages from its executable, which it would otherwise seek on the PATH.
    status = PyConfig_SetBytesString(&config, &config.executable, PYTHON_EXECUTABLE);
    if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
  }
  if (PyStatus_Exception(status)) return status.err_msg ? status.err_msg : "it asked to exit";
  restore_interrupt_handler(interrupt_handler);
  // Python starts with its lock held, and plans are made on other threads than this.
  PyEval_SaveThread();
  return std::nullopt;
}

}  // namespace

void start() {
  static const std::optional<std::string> failure = initialize();
  if (failure) {
    throw std::runtime_error("cannot start " PYTHON_EXECUTABLE ": " + *failure +
                             "; check PYTHONHOME, or build robust_planner again");
  }
}

void throw_pending() {
  PyObject *type, *value, *traceback;
  PyErr_Fetch(&type, &value, &traceback);
  PyErr_NormalizeException(&type, &value, &traceback);
  const Object owned[] = {Object(type), Object(value), Object(traceback)};
  if (value == nullptr) throw std::runtime_error("Python failed, and gave no reason");
  throw std::runtime_error(std::string(Py_TYPE(value)->tp_name) + ": " + text(value));
}

std::vector<Object> items(PyObject* iterable) {
  const Object iterator = own(PyObject_GetIter(iterable));
  std::vector<Object> found;
  while (Object item{PyIter_Next(iterator.get())}) found.push_back(std::move(item));
  if (PyErr_Occurred()) throw_pending();
  return found;
}

std::string text(PyObject* object) {
  const Object string{PyObject_Str(object)};
  const char* letters = string ? PyUnicode_AsUTF8(string.get()) : nullptr;
  if (letters != nullptr) return letters;
  PyErr_Clear();  // This describes errors, so it must not raise one.
  return "(unprintable)";
}

}  // namespace robust_planner::python
