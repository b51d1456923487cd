# A terrain as a space.

cdef class RewardField:
    """Rewards from 0 to 100 on a grid of their own, read through an affine map from the terrain."""

    cdef const signed char[:, ::1] values
    cdef Point to_column, to_row

    def __init__(self, const signed char[:, ::1] values not None, affine):
        self.values = values
        cdef vector[Point] rows = to_points(affine)
        self.to_column, self.to_row = rows.at(0), rows.at(1)

    cdef inline double at(self, Point point) nogil:
        point.z = 1
        cdef double x = dot(self.to_column, point), y = dot(self.to_row, point)
        if 0 <= x < self.values.shape[1] and 0 <= y < self.values.shape[0]:
            return 0.01 * max(self.values[<int>y, <int>x], 0)
        return 0

    cdef double along(self, const Point* way, Py_ssize_t count) nogil:
        cdef double total = 0, length
        cdef Py_ssize_t i, pieces, piece
        for i in range(1, count):
            length = distance(way[i - 1], way[i])
            pieces = <Py_ssize_t>length + 1
            for piece in range(pieces):
                total += length / pieces * self.at(
                    between(way[i - 1], way[i], (piece + 0.5) / pieces)
                )
        return total

    def at_points(self, points):
        """Return the reward, from 0 to 1, at each point."""
        cdef vector[Point] given = to_points(points)
        result = np.empty(given.size())
        cdef double[::1] rewards = result
        cdef Py_ssize_t i
        for i in range(rewards.shape[0]):
            rewards[i] = self.at(given[i])
        return result

    def collected(self, points):
        """Return the integral of the reward along a polyline."""
        cdef vector[Point] way = to_points(points)
        return self.along(way.data(), way.size())


cdef class Floor(Space):
    """A unit of length costs the terrain's price plus `toll`, less the weighted reward."""

    cdef Field field
    cdef RewardField rewards
    cdef double toll, reward_weight

    def __init__(
        self, Field field not None, const double[:, ::1] distances not None, double toll=0,
        RewardField rewards=None, double reward_weight=0,
    ):
        if distances.shape[0] != field.rows or distances.shape[1] != field.columns:
            raise ValueError("the distances do not have the field's shape")
        self.dimensions, self.columns, self.rows, self.levels = 2, field.columns, field.rows, 1
        self.arrays, self.distances = distances, &distances[0, 0]
        self.field, self.toll = field, toll
        self.rewards, self.reward_weight = rewards, reward_weight if rewards is not None else 0

    cdef bint sees(self, Point a, Point b) nogil:
        return self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)

    cdef bint may_move(self, Point centre, int dx, int dy, int dz) nogil:
        cdef const unsigned char* free = self.field.free + self.cell_of(centre)
        return free[dx] and free[dy * self.columns]

    cdef double price_at(self, Point centre) nogil:
        cdef double price = self.field.cost[self.cell_of(centre)] + self.toll
        return price - self.reward_weight * self.rewards.at(centre) if self.reward_weight else price

    cdef double step_cost(self, const Point* way, Py_ssize_t count) nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(1, count):
            total += self.field.segment_cost(way[i - 1].x, way[i - 1].y, way[i].x, way[i].y)
            total += self.toll * distance(way[i - 1], way[i])
        if self.reward_weight:
            total -= self.reward_weight * self.rewards.along(way, count)
        return total
