# Points and directions in space, with the names that `point` has for the plane. A point of the
# plane is taken to lie at z = 0.5, in the middle of a map that is one voxel high.

from libc.math cimport floor, sqrt
from libcpp.vector cimport vector

from robust_planner.geometry.view cimport View, to_array


cdef struct Point3:
    double x
    double y
    double z


cdef inline Point3 xyz(double x, double y, double z) nogil:
    return [x, y, z]


cdef inline Point3 moved(Point3 point, Point3 direction, double by) nogil:
    return [point.x + by * direction.x, point.y + by * direction.y, point.z + by * direction.z]


cdef inline Point3 step_to(Point3 a, Point3 b) nogil:
    return [b.x - a.x, b.y - a.y, b.z - a.z]


cdef inline double dot(Point3 a, Point3 b) nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double distance(Point3 a, Point3 b) nogil:
    return sqrt(dot(step_to(a, b), step_to(a, b)))


cdef inline Point3 between(Point3 a, Point3 b, double share) nogil:
    return moved(a, step_to(a, b), share)


cdef inline Point3 centre_of(Point3 point) nogil:
    # The centre of the voxel that holds the point.
    return [floor(point.x) + 0.5, floor(point.y) + 0.5, floor(point.z) + 0.5]


cdef inline int read_points(object array, vector[Point3]& points, Py_ssize_t least) except -1:
    # Append the rows of a contiguous float64 array of shape (n, 2) or (n, 3), with n >= `least`.
    cdef View[double] view
    cdef Py_ssize_t i
    cdef const double* row
    view.read(array, 2)
    if view.rows < least or not 2 <= view.columns <= 3:
        raise ValueError("too few points, or not of shape (n, 2) or (n, 3)")
    for i in range(view.rows):
        row = view.row(i)
        points.push_back(xyz(row[0], row[1], row[2] if view.columns == 3 else 0.5))
    return 0


cdef inline object points_to_array(const vector[Point3]& points, int dimensions):
    # A copy, of shape (n, dimensions).
    cdef vector[double] flat
    cdef size_t i
    for i in range(points.size()):
        flat.push_back(points[i].x)
        flat.push_back(points[i].y)
        if dimensions == 3:
            flat.push_back(points[i].z)
    return to_array[double](flat.data(), points.size(), dimensions)
