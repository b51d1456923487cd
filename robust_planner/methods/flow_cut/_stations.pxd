from robust_planner.geometry.point cimport Point, dot, step_to
from robust_planner.geometry.view cimport View


cdef struct Station:
    # A point of the guide, its left-hand normal, how far along it is, and the band's half-width.
    Point point
    Point normal
    double along
    double half_width


cdef inline int nearest_station(const Station* stations, int last, Point point, int station) nogil:
    # Walks along the guide from `station`, so it never jumps to another pass.
    cdef Point apart = step_to(stations[station].point, point)
    cdef double least = dot(apart, apart)
    cdef int step, first = station
    for step in range(-1, 2, 2):
        while 0 <= station + step <= last:
            apart = step_to(stations[station + step].point, point)
            if not dot(apart, apart) < least:
                break
            station, least = station + step, dot(apart, apart)
        if station != first:
            break
    return station


cdef inline int read_stations(object array, const Station** stations) except -1:
    # Borrows the rows of an array as stations, and returns the number of the last.
    cdef View[double] view
    view.read(array, 2)
    if view.rows == 0 or view.columns != 6:
        raise ValueError("stations must be rows of six numbers")
    stations[0] = <const Station*>view.data
    return view.rows - 1
