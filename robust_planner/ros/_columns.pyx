"""Many messages of one type, held as a column for each field.

A service or an action cannot send bytes, so rclpy must convert its Path from objects. The converter
asks each object for its class's name and its fields, by C strings. A message class turns each of
those into a Python string and then calls a property, and for a long path that takes longer than
planning did. These stand-ins answer from the C string itself.
"""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.string cimport strcmp

cdef extern from *:
    """
    #define ANSWER_C_STRINGS(type, function) (((PyTypeObject*)(type))->tp_getattr = (function))
    """
    void answer_c_strings "ANSWER_C_STRINGS"(object type, object (*function)(object, char*))


@cython.final
cdef class Columns:
    """A sequence of stand-ins for messages of the class `kind`, which only rclpy should read.

    There is a column for each field, in the message's order. A column is a sequence of the field's
    values, or for a nested message another `Columns`.
    """

    cdef tuple names, columns
    cdef Py_ssize_t count
    cdef Row kind  # It stands in for the class, whose own name is as slow to look up as a field.

    def __init__(self, kind, *columns):
        self._fill(kind.get_fields_and_field_types(), columns)
        cdef Columns names = Columns.__new__(Columns)
        names._fill(("__name__", "__module__"), ([kind.__name__], [kind.__module__]))
        self.kind = row_of(names, 0)

    def __len__(self):
        return self.count

    def __getitem__(self, Py_ssize_t index):
        if not 0 <= index < self.count:
            raise IndexError(index)
        return row_of(self, index)

    cdef _fill(self, names, tuple columns):
        if len(names) != len(columns) or len(set(map(len, columns))) != 1:
            raise ValueError("each field needs a column, and all of one length")
        self.names = tuple([name.encode() for name in names])
        self.columns, self.count = columns, len(columns[0])


@cython.final
@cython.no_gc
@cython.freelist(8)
cdef class Row:
    """One message of a `Columns`."""

    cdef Columns table
    cdef Py_ssize_t index


cdef Row row_of(Columns table, Py_ssize_t index):
    cdef Row row = Row.__new__(Row)
    row.table, row.index = table, index
    return row


cdef object field_of(object message, char* name):
    cdef Row row = <Row>message
    cdef Py_ssize_t i
    if row.table is not None:
        if strcmp(name, "__class__") == 0:
            return row.table.kind
        for i in range(len(row.table.names)):
            if strcmp(name, PyBytes_AS_STRING(row.table.names[i])) == 0:
                return row.table.columns[i][row.index]
    raise AttributeError(name.decode())


answer_c_strings(Row, field_of)
