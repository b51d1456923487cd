// Arrays by the buffer protocol. view.pxd states the interface.
#pragma once

#include <Python.h>

#include <cstdlib>
#include <cstring>
#include <type_traits>

namespace robust_planner {

// NumPy's letter for a kind of number. With the size in bytes it names a dtype, as in "f8".
template <class T>
constexpr char kind_of() {
  return std::is_floating_point<T>::value ? 'f' : std::is_signed<T>::value ? 'i' : 'u';
}

// The same letter for a format of the struct module, or 0. A bool counts as an unsigned byte.
inline char kind_of(const char* format) {
  if (*format == '@' || *format == '=') ++format;
  if (!format[0] || format[1]) return 0;
  if (std::strchr("fd", *format)) return 'f';
  if (std::strchr("bhilq", *format)) return 'i';
  return std::strchr("?BHILQ", *format) ? 'u' : 0;
}

// Find an array's memory and shape, or set an exception and return -1.
__attribute__((noinline, cold)) inline int borrow(PyObject* array, int flags, char kind, int bytes,
                                                  int dimensions, void** data, Py_ssize_t* shape) {
  Py_buffer buffer;
  if (PyObject_GetBuffer(array, &buffer, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) return -1;
  const bool fits = buffer.ndim == dimensions && dimensions <= 3 && buffer.itemsize == bytes &&
                    kind_of(buffer.format) == kind;
  if (fits) {
    *data = buffer.buf;
    for (int axis = 0; axis < dimensions; ++axis) shape[axis] = buffer.shape[axis];
  } else {
    PyErr_Format(PyExc_ValueError,
                 "expected an array of %d dimensions and dtype %c%d, not of %d and format '%s'",
                 dimensions, kind, bytes, buffer.ndim, buffer.format);
  }
  PyBuffer_Release(&buffer);
  return fits ? 0 : -1;
}

template <class T>
struct View {
  T* data = nullptr;
  Py_ssize_t size = 0, rows = 0, columns = 0, depth = 0;

  int read(PyObject* array, int dimensions) { return bind(array, dimensions, 0); }
  int write(PyObject* array, int dimensions) { return bind(array, dimensions, PyBUF_WRITABLE); }

  T& operator[](Py_ssize_t index) const { return data[checked(index, size)]; }
  T* row(Py_ssize_t index) const { return data + checked(index, rows) * columns * depth; }

 private:
  int bind(PyObject* array, int dimensions, int flags) {
    void* memory;
    Py_ssize_t shape[3] = {1, 1, 1};
    if (borrow(array, flags, kind_of<T>(), sizeof(T), dimensions, &memory, shape) < 0) return -1;
    data = static_cast<T*>(memory);
    rows = shape[0], columns = shape[1], depth = shape[2];
    size = rows * columns * depth;
    return 0;
  }

  // Only the sanitizing build checks bounds.
  static Py_ssize_t checked(Py_ssize_t index, Py_ssize_t count) {
#ifdef _GLIBCXX_ASSERTIONS
    if (index < 0 || index >= count) std::abort();
#endif
    return index;
  }
};

template <class T>
PyObject* to_array(const T* values, Py_ssize_t rows, Py_ssize_t columns) {
  static PyObject* numpy = nullptr;
  if (!numpy && !(numpy = PyImport_ImportModule("numpy"))) return nullptr;
  const char dtype[] = {kind_of<T>(), char('0' + sizeof(T)), 0};
  PyObject* array = columns ? PyObject_CallMethod(numpy, "empty", "(nn)s", rows, columns, dtype)
                            : PyObject_CallMethod(numpy, "empty", "ns", rows, dtype);
  View<T> view;
  if (array && view.write(array, columns ? 2 : 1) < 0) Py_CLEAR(array);
  if (view.size) std::memcpy(view.data, values, view.size * sizeof(T));
  return array;
}

}  // namespace robust_planner
