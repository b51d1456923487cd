"""Lets the tests call the building blocks, which have no Python side of their own."""

from libc.stdint cimport int64_t, uint16_t, uint64_t
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point, Pose, placed, pose_at, signed_angle, xy
from robust_planner.geometry.polyline cimport (
    Polyline, as_polyline, nearest_on_polyline, point_along, points_to_array, polyline_length,
    subdivide,
)
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport View, to_array


cdef class Queues:
    cdef Queue[float, int] narrow
    cdef Queue[double, Py_ssize_t] wide
    cdef Queue[int64_t, uint64_t] whole

    def push(self, double key, int item):
        self.narrow.push(key, item)
        self.wide.push(key, item)
        self.whole.push(<int64_t>key, item)

    def pop(self):
        keys = self.narrow.top_key(), self.wide.top_key(), self.whole.top_key()
        return keys, (self.narrow.pop(), self.wide.pop(), self.whole.pop())


cdef class Numbers:
    cdef Table[int] table

    def put(self, uint64_t key, int value):
        self.table.put(key, value)
        return self.table.size()

    def get(self, uint64_t key):
        cdef int* value = self.table.find(key)
        return value[0] if value else None


cdef int fill_forever(bint use_table) nogil except -1:
    cdef Queue[double, Py_ssize_t] queue
    cdef Table[int] table
    while True:
        if use_table:
            table.put(table.size(), 0)
        else:
            queue.push(queue.size(), 0)


def exhaust_memory(bint use_table):
    with nogil:
        fill_forever(use_table)


def doubled(array):
    cdef View[int] view
    cdef Py_ssize_t i
    view.write(array, 2)
    with nogil:
        for i in range(view.size):
            view[i] = 2 * view[i]
    return to_array[int](view.row(view.rows - 1), view.columns, 0)


def sample(array, double x, double y):
    cdef View[uint16_t] view
    view.read(array, 2)
    return bilinear[uint16_t](view.data, view.rows, view.columns, x, y)


def measure(points, double along, double x, double y, double spacing):
    cdef Polyline line = as_polyline(points)
    cdef vector[Point] found
    found.push_back(point_along(line.points, line.count, along))
    found.push_back(nearest_on_polyline(xy(x, y), line.points, line.count))
    subdivide(line.points, line.count, spacing, found)
    return polyline_length(line.points, line.count), points_to_array(found)


def place(double x, double y, double yaw, double ahead, double left):
    cdef Pose pose = pose_at(x, y, yaw)
    cdef Point point = placed(&pose, xy(ahead, left))
    return point.x, point.y, signed_angle(yaw)
