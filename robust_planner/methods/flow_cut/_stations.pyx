"""The stations along a band's guide, and what a cut comes to at each of them."""

cimport cython
from libc.math cimport exp, fabs
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    clamp, distance, greater, lesser, moved, norm, normal_to, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array, subdivide
from robust_planner.geometry.view cimport to_array
from robust_planner.grid._field cimport Field
from robust_planner.methods.flow_cut._weights cimport UNIT

# A shift that is not free is shortened by this share at a time. Less keeps more of it, more slowly.
cdef double RETREAT = 0.125
cdef double BLUR_REACH = 4  # In standard deviations, beyond which a Gaussian is next to nothing.


def stations_along(guide, double cover, double slack, double taper):
    """Return a `Station` for every cell or so of a polyline.

    The half-width is `cover` at each end, and grows by `taper` a cell until it has gained `slack`.
    """
    cdef Polyline line = as_polyline(guide)
    cdef vector[Point] points
    cdef vector[Station] stations
    cdef Station* at
    cdef Point before, after
    cdef Py_ssize_t i, last
    cdef double size
    with nogil:
        subdivide(line.points, line.count, 1, points)
        last = points.size() - 1
        stations.resize(last + 1)
        for i in range(last + 1):
            at = &stations[i]
            before = normal_to(points[max(i - 1, 0)], points[i])
            after = normal_to(points[i], points[min(i + 1, last)])
            at.point, size = points[i], norm(before.x + after.x, before.y + after.y)
            at.normal = xy(0, 1)  # For a guide that has no length, or that turns right round.
            if size > 0:
                at.normal = xy((before.x + after.x) / size, (before.y + after.y) / size)
            at.along = at[-1].along + distance(points[i - 1], points[i]) if i else 0
        for i in range(last + 1):
            at = &stations[i]
            size = taper * lesser(at.along, stations[last].along - at.along)
            at.half_width = cover + lesser(slack, size)
    return to_array[double](<const double*>stations.data(), last + 1, 6)


def furthest_from(stations, line):
    """Return how far from the stations a line strays, if it runs the same way as they do."""
    cdef const Station* given
    cdef int last = read_stations(stations, &given), station = 0, i
    cdef Polyline points = as_polyline(line)
    cdef double furthest = 0
    for i in range(points.count):
        station = nearest_station(given, last, points.points[i], station)
        furthest = greater(furthest, distance(points.points[i], given[station].point))
    return furthest


@cython.final
cdef class Sections:
    """The cross-sections of a band's `cut`, blurred along it by a Gaussian of `blur` stations.

    Attributes:
        cut_cells: How many cells the cut has.
        band_cells: How many the whole band has.
        strays: The furthest that its middle is from the guide.
    """

    cdef readonly int64_t cut_cells, band_cells
    cdef readonly double strays
    cdef object station_array
    cdef const Station* stations
    cdef int last
    # By station: the cells, their weight, and the sum of how far each lies to the left.
    cdef vector[double] areas, weights, moments
    cdef vector[double] shifts  # How far the middle lies to the left.

    def __cinit__(self, band, cut, double blur):
        cdef View[int64_t] keys, weights
        cdef View[int] station_of
        cdef View[double] offsets
        cdef View[unsigned char] is_cut
        cdef Py_ssize_t node
        cdef int station, area, block = band.largest_block
        self.station_array = band.stations
        self.last = read_stations(self.station_array, &self.stations)
        keys.read(band.keys, 1)
        weights.read(band.weights, 1)
        station_of.read(band.station_of, 1)
        offsets.read(band.offsets, 1)
        is_cut.read(cut, 1)
        if not is_cut.size == keys.size == weights.size == station_of.size == offsets.size:
            raise ValueError("the cut and the band must have the same nodes")
        with nogil:
            self.areas.resize(self.last + 1)
            self.weights.resize(self.last + 1)
            self.moments.resize(self.last + 1)
            for node in range(keys.size):
                station, area = station_of[node], 1 << 2 * (keys[node] >> 32)
                self.band_cells += area
                if is_cut[node] and 0 <= station <= self.last:
                    self.cut_cells += area
                    self.areas[station] += area
                    self.weights[station] += weights[node]
                    self.moments[station] += area * offsets[node]
            blur_along(self.areas, blur)
            blur_along(self.weights, blur)
            blur_along(self.moments, blur)
            self.find_shifts(block)

    def costs_beside(self, line):
        """Return the mean cost of the cut's cells beside each point of a line in the band."""
        cdef Polyline points = as_polyline(line)
        cdef vector[double] costs
        cdef int station = 0, i
        for i in range(points.count):
            station = nearest_station(self.stations, self.last, points.points[i], station)
            costs.push_back(self.weights[station] / greater(self.areas[station], 1e-9) / <int>UNIT)
        return to_array[double](costs.data(), costs.size(), 0)

    def centre_line(self, Field field not None):
        """Return the middle of each cross-section, moved towards the guide where it is not free.

        A cut keeps d between the centres of nodes, and the robot must keep d / 2 from squares.
        """
        cdef vector[Point] points
        cdef vector[double] share
        cdef int i, j
        with nogil:
            share.resize(self.last + 1, 1)
            for i in range(self.last + 1):
                points.push_back(self.shifted(i, 1))
            i = 0
            while i < self.last:
                if share[i] + share[i + 1] == 0 or field.segment_is_free(
                    points[i].x, points[i].y, points[i + 1].x, points[i + 1].y, 0
                ):
                    i += 1
                    continue
                for j in range(i, i + 2):
                    share[j] = greater(share[j] - RETREAT, 0)
                    points[j] = self.shifted(j, share[j])
                i = max(i - 1, 0)
        return points_to_array(points)

    cdef int find_shifts(self, int block) nogil except -1:
        # The band has no slack at its ends, so they stay where they are.
        cdef int i
        cdef double slack, shift
        self.shifts.resize(self.last + 1)
        for i in range(1, self.last):
            slack = self.stations[i].half_width - self.stations[0].half_width
            shift = clamp(self.moments[i] / greater(self.areas[i], 1e-9), -slack, slack)
            self.strays = greater(self.strays, fabs(shift))
            # Up to half a block is only the lattice's ripple. A whole block counts in full.
            self.shifts[i] = shift * clamp(2 * fabs(shift) / block - 1, 0, 1)
        return 0

    cdef inline Point shifted(self, int i, double share) nogil:
        return moved(self.stations[i].point, self.stations[i].normal, share * self.shifts[i])


cdef int blur_along(vector[double]& values, double blur) nogil except -1:
    # Only ratios of the results are used, so the Gaussian need not sum to one.
    cdef vector[double] blurred
    cdef Py_ssize_t count = values.size(), reach = <Py_ssize_t>(BLUR_REACH * blur + 0.5), step, i
    cdef double weight
    blurred.resize(count)
    cdef const double* given = values.data()
    cdef double* result = blurred.data()
    for step in range(-reach, reach + 1):
        weight = exp(-0.5 * step * step / (blur * blur))
        for i in range(max(-step, 0), min(count - step, count)):
            result[i] += weight * given[i + step]
    values.swap(blurred)
    return 0
