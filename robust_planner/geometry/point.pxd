# Points, directions and poses in the plane. Angles are in radians, anticlockwise from the x axis.

from libc.math cimport cos, floor, sin, sqrt

cdef extern from *:
    const double TAU "6.283185307179586"


cdef struct Point:
    # Also a direction. A row of an (n, 2) array of doubles has the same layout.
    double x
    double y


cdef struct Pose:
    # Make one with `pose_at`, which works out the cosine and sine of the yaw once.
    double x
    double y
    double yaw
    double cos
    double sin


cdef inline double lesser(double a, double b) nogil:
    # C's fmin is a library call, as it must treat NaN specially. This gives b if either is NaN.
    return a if a < b else b


cdef inline double greater(double a, double b) nogil:
    return a if a > b else b


cdef inline double clamp(double value, double low, double high) nogil:
    # NaN gives `low`.
    return lesser(greater(value, low), high)


cdef inline double norm(double x, double y) nogil:
    # Several times as fast as hypot, which guards against an overflow that no map can cause.
    return sqrt(x * x + y * y)


cdef inline double positive_angle(double angle) nogil:
    # The same angle, from 0 to 2 pi.
    return angle - TAU * floor(angle / TAU)


cdef inline double signed_angle(double angle) nogil:
    # The same angle, from -pi to pi.
    return angle - TAU * floor(angle / TAU + 0.5)


cdef inline Point xy(double x, double y) nogil:
    return [x, y]


cdef inline double distance(Point a, Point b) nogil:
    return norm(b.x - a.x, b.y - a.y)


cdef inline double dot(Point a, Point b) nogil:
    return a.x * b.x + a.y * b.y


cdef inline double cross(Point a, Point b) nogil:
    # Positive if b points to the left of a.
    return a.x * b.y - a.y * b.x


cdef inline Point step_to(Point a, Point b) nogil:
    return [b.x - a.x, b.y - a.y]


cdef inline Point between(Point a, Point b, double share) nogil:
    return [a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)]


cdef inline Point moved(Point point, Point direction, double by) nogil:
    return [point.x + by * direction.x, point.y + by * direction.y]


cdef inline Point normal_to(Point a, Point b) nogil:
    # The unit vector to the left of the way from a to b, or zero if they coincide.
    cdef double length = greater(distance(a, b), 1e-12)
    return [(a.y - b.y) / length, (b.x - a.x) / length]


cdef inline Point nearest_on_segment(Point point, Point a, Point b) nogil:
    cdef Point along = step_to(a, b)
    cdef double share = dot(step_to(a, point), along) / greater(dot(along, along), 1e-30)
    return between(a, b, clamp(share, 0, 1))


cdef inline double distance_to_segment(Point point, Point a, Point b) nogil:
    return distance(point, nearest_on_segment(point, a, b))


cdef inline Pose pose_at(double x, double y, double yaw) nogil:
    cdef Pose pose
    pose.x, pose.y, pose.yaw, pose.cos, pose.sin = x, y, yaw, cos(yaw), sin(yaw)
    return pose


cdef inline Point placed(const Pose* pose, Point local) nogil:
    # Where a point of the robot's own frame, with x ahead and y to the left, lies on the map.
    return [
        pose.x + local.x * pose.cos - local.y * pose.sin,
        pose.y + local.x * pose.sin + local.y * pose.cos,
    ]


cdef inline Pose advanced(const Pose* pose, int turn, double length, double radius) nogil:
    # The pose after driving straight (turn 0), left (1) or right (-1). A negative length reverses.
    cdef Pose result = pose[0]
    if turn == 0:
        result.x, result.y = pose.x + length * pose.cos, pose.y + length * pose.sin
    else:
        result = pose_at(0, 0, pose.yaw + turn * length / radius)
        result.x = pose.x + turn * radius * (result.sin - pose.sin)
        result.y = pose.y - turn * radius * (result.cos - pose.cos)
    return result
