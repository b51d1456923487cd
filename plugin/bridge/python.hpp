// The embedded interpreter, and the few means of calling it safely.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <memory>
#include <string>
#include <vector>

namespace robust_planner::python {

// Starts the process's interpreter, unless it is running. It is never stopped, because NumPy cannot
// be imported a second time.
void start();

// Holds the interpreter's lock for a scope, on any thread. All that follows needs it.
class Lock {
 public:
  Lock() : state_(PyGILState_Ensure()) {}
  ~Lock() { PyGILState_Release(state_); }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;

 private:
  PyGILState_STATE state_;
};

struct Release {
  void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Object = std::unique_ptr<PyObject, Release>;

// Throws the pending Python exception as a std::runtime_error with its message.
[[noreturn]] void throw_pending();

// Owns what a function of Python's has returned, or throws if that failed.
inline Object own(PyObject* result) {
  if (result == nullptr) throw_pending();
  return Object(result);
}

// Calls a method with arguments in the notation of Py_BuildValue.
template <typename... Arguments>
Object call(PyObject* object, const char* method, const char* format, Arguments... arguments) {
  return own(PyObject_CallMethod(object, method, format, arguments...));
}

// Reads a tuple in the notation of PyArg_ParseTuple. What it points to lives as long as the tuple.
template <typename... Targets>
void unpack(PyObject* tuple, const char* format, Targets*... targets) {
  if (!PyArg_ParseTuple(tuple, format, targets...)) throw_pending();
}

std::vector<Object> items(PyObject* iterable);
std::string text(PyObject* object);

}  // namespace robust_planner::python
