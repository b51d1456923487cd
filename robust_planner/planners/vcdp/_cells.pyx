"""Splits the free space into convex cells, and joins them into the region graph, tile by tile.

The rectangle between two rows of free centres is safe, however thin. Stacks of such bands are
fitted from the inside with trapezoids and triangles, in integers, so no cell claims an occupied
point. Cells meet on barricades: rows where a stack ends, and the borders of tiles. A barricade can
be followed from end to end, so the graph joins exactly what the lattice joins.
"""

from libc.math cimport sqrt
from libc.stdlib cimport abs

from robust_planner._stop cimport Stop
from robust_planner.planners.vcdp._ground cimport Extent, estimate

import numpy as np

# How far, in cells, a fitted side may stand off the edge of the free space.
cdef double FIT_TOLERANCE = 1.75
# A dip in the price between two gates gets a gate of its own if it is below this share of theirs.
cdef float VALLEY = 0.95
# So does the cheap side of a jump by this factor.
cdef float CLIFF = 3.0

cdef enum:
    ENDS_HERE = 1
    BEGINS_HERE = 2
    GATE = 4


cdef struct Side:
    int first, last  # Where it meets the two bases.
    int worst_row
    double loss


cdef inline Pair pair_of(int first, int second) nogil:
    return [first, second]


cdef int cliff_foot(const float* price, Py_ssize_t stride, int first, int last) nogil:
    # The cheap side of the highest cliff between two places on a line, or `first` if there is none.
    cdef float highest = CLIFF, here, there
    cdef int foot = first, i
    for i in range(first, last):
        here, there = price[i * stride], price[(i + 1) * stride]
        if max(here, there) > highest * min(here, there):
            highest, foot = max(here, there) / min(here, there), i + (there < here)
    return foot


cdef inline int wall_at(const Band* bands, int count, int row, bint right) nogil:
    # The tighter of the two bands that meet in a row, counted inwards.
    cdef const Band* below = bands + max(row - 1, 0)
    cdef const Band* above = bands + min(row, count - 1)
    return -min(below.right, above.right) if right else max(below.left, above.left)


cdef Side fit_side(const Band* bands, int count, bint right) nogil:
    # The chord of one wall, moved inwards until it clears that wall. Gaps are scaled by `count`.
    cdef int first = wall_at(bands, count, 0, right), last = wall_at(bands, count, count, right)
    cdef int row, gap, bulge = 0, recess = 0, worst_row = count // 2
    for row in range(1, count):
        gap = (wall_at(bands, count, row, right) - first) * count - (last - first) * row
        if abs(gap) > max(bulge, recess):
            worst_row = row
        bulge, recess = max(bulge, gap), max(recess, -gap)
    cdef int shift = (bulge + count - 1) // count, sign = -1 if right else 1
    cdef double length = sqrt(count * count + (last - first) * (last - first))
    cdef double loss = (shift * count + recess) / length
    return [sign * (first + shift), sign * (last + shift), worst_row, loss]


cdef class RegionGraph:
    """Gates on barricades, linked wherever two lie on one convex cell."""

    def __cinit__(self, Ground ground not None):
        self.ground, self.field = ground, ground.field
        self.tiles.resize(ground.tile_rows * ground.tile_columns)

    def invalidate(self, box):
        """Mark for `refresh` every tile that has a centre in the box."""
        cdef int top, bottom, left, right, row, column, across = self.ground.tile_columns
        top, bottom, left, right = box
        cdef int first = self.ground.tile_at(left - 1, top - 1)
        cdef int last = self.ground.tile_at(right - 1, bottom - 1)
        for row in range(first // across, last // across + 1):
            for column in range(first % across, last % across + 1):
                if not self.tiles[row * across + column].is_stale:
                    self.tiles[row * across + column].is_stale = True
                    self.stale.push_back(row * across + column)

    def refresh(self, Stop stop not None):
        """Price and split the marked tiles. If `stop` ends it, the next call goes on from there."""
        cdef int index
        with nogil:
            while not (self.stale.empty() or stop.poll()):
                index = self.stale.back()
                self.stale.pop_back()
                self.ground.survey(index)
                self.build(index, &self.tiles[index], NULL, 0)
                self.tiles[index].is_stale = False
        if not self.stale.empty():
            stop.check()

    def convex_cells(self):
        """Return the cells' corners in cell coordinates, (n, 4, 2), and which are outlying."""
        corners, outlying = [], []
        cdef Trapezoid cell
        for index in range(self.tiles.size()):
            self._split(index, NULL, 0)
            for cell in self.cells:
                low, high = cell.bases[0], cell.bases[1]
                corners += [low.left, low.y, low.right, low.y]
                corners += [high.right, high.y, high.left, high.y]
                outlying.append(cell.is_outlying)
        return np.reshape(corners, (-1, 4, 2)) + 0.5, np.array(outlying, bool)

    cdef void build(self, int index, Tile* tile, const int* pins, int pin_count) nogil:
        # Each pin, a free (x, y), becomes a gate if it is in this tile, and is never dropped.
        self._split(index, pins, pin_count)
        tile.gates.clear()
        if self.runs.empty():
            return
        cdef int width = self.x1 - self.x0, height = self.y1 - self.y0, i, x, y
        self.marks.assign((width + 1) * (height + 1), 0)
        self._gate_border(self.x0, self.y0, 1, 0, width)
        self._gate_border(self.x0, self.y1, 1, 0, width)
        self._gate_border(self.x0, self.y0, 0, 1, height)
        self._gate_border(self.x1, self.y0, 0, 1, height)
        self._gate_barricades()
        for i in range(pin_count):
            x, y = pins[2 * i], pins[2 * i + 1]
            if self.x0 <= x <= self.x1 and self.y0 <= y <= self.y1:
                self._mark(x, y)[0] |= GATE

        # From here on a mark is its gate's index, or -1.
        cdef short* mark = self.marks.data()
        cdef Gate gate
        for y in range(self.y0, self.y1 + 1):
            for x in range(self.x0, self.x1 + 1):
                if mark[0] & GATE:
                    mark[0] = <short>tile.gates.size()
                    gate = [x, y, NULL, 0, 0]
                    tile.gates.push_back(gate)
                else:
                    mark[0] = -1
                mark += 1
        tile.gates.shrink_to_fit()
        self._link(tile)

    cdef void _split(self, int index, const int* pins, int pin_count) nogil:
        cdef Extent extent = self.ground.extent_of(index)
        self.x0, self.x1, self.y0, self.y1 = extent.x0, extent.x1, extent.y0, extent.y1
        self._trace()
        cdef Run* run
        cdef size_t i
        cdef int pin
        # Smaller cells let a route bend round the edges of costly ground.
        cdef bint is_rough = self.ground.is_rough[index]
        for i in range(self.runs.size()):
            run = &self.runs[i]
            run.is_barricade = not self._passes_through(run) or (
                is_rough and run.y % self.ground.pitch == 0
            )
            run.is_anchored = (
                run.y == self.y0 or run.y == self.y1 or run.left == self.x0 or run.right == self.x1
            )
            for pin in range(pin_count):
                if pins[2 * pin + 1] == run.y and run.left <= pins[2 * pin] <= run.right:
                    run.is_barricade = run.is_anchored = True
        self.cells.clear()
        # Backwards, as fitting a stack turns rows into barricades that later bands stand on.
        for i in reversed(range(self.bands.size())):
            if self.runs[self.bands[i].run_below].is_barricade:
                self.chain.assign(1, self.bands[i])
                run = &self.runs[self.bands[i].run_above]
                while not run.is_barricade:
                    self.chain.push_back(self.bands[run.band_above])
                    run = &self.runs[self.chain.back().run_above]
                self._fit(self.chain.data(), self.chain.size())
        self._drop_outlying()

    cdef void _trace(self) nogil:
        self.runs.clear()
        self.bands.clear()
        cdef Run run
        cdef Band band
        cdef const unsigned char* free
        cdef int x, y, left, right, below = 0, above, row_begins, last = self.x1
        for y in range(self.y0, self.y1 + 1):
            free = self.field.free + <Py_ssize_t>y * self.field.columns
            row_begins = above = self.runs.size()
            x = self.x0
            while x <= last:
                left = x
                while x <= last and free[x]:
                    x += 1
                if x > left:
                    run = [y, left, x - 1, 0, 0, 0, 0, 0, False, False]
                    self.runs.push_back(run)
                x += 1
            while below < row_begins and above < <int>self.runs.size():
                left = max(self.runs[below].left, self.runs[above].left)
                right = min(self.runs[below].right, self.runs[above].right)
                if left <= right:
                    self.runs[below].bands_above += 1
                    self.runs[above].bands_below += 1
                    self.runs[below].band_above = self.runs[above].band_below = self.bands.size()
                    band = [left, right, below, above]
                    self.bands.push_back(band)
                if self.runs[below].right == right:
                    below += 1
                else:
                    above += 1
            below = row_begins

    cdef bint _passes_through(self, const Run* run) nogil:
        # Whether the free space neither forks nor ends here, nor meets or leaves the border.
        if run.bands_below != 1 or run.bands_above != 1:
            return False
        cdef int left = max(self.bands[run.band_below].left, self.bands[run.band_above].left)
        cdef int right = min(self.bands[run.band_below].right, self.bands[run.band_above].right)
        return (
            left <= right
            and (left == self.x0) == (run.left == self.x0)
            and (right == self.x1) == (run.right == self.x1)
        )

    cdef void _fit(self, const Band* bands, int count) nogil:
        # A single band always fits, so a door is split more finely but never closed.
        cdef Side left = fit_side(bands, count, False), right = fit_side(bands, count, True)
        cdef int row = left.worst_row if left.loss > right.loss else right.worst_row
        cdef bint shut = left.first > right.first or left.last > right.last
        if shut or max(left.loss, right.loss) > FIT_TOLERANCE:
            self._fit(bands, row)
            self._fit(bands + row, count - row)
            return
        cdef int low = bands[0].run_below, high = bands[count - 1].run_above
        cdef Trapezoid cell
        cell.bases[0] = [low, self.runs[low].y, left.first, right.first]
        cell.bases[1] = [high, self.runs[high].y, left.last, right.last]
        cell.is_outlying = False
        self.cells.push_back(cell)
        self.runs[high].is_barricade = True
        self.runs[low].cell_count += 1
        self.runs[high].cell_count += 1

    cdef void _drop_outlying(self) nogil:
        # The paper's labelling: a cell with one way in is a dead end, and that way becomes a wall.
        cdef bint dropped = True
        cdef Run* low
        cdef Run* high
        cdef size_t i
        while dropped:
            dropped = False
            for i in range(self.cells.size()):
                low = &self.runs[self.cells[i].bases[0].run]
                high = &self.runs[self.cells[i].bases[1].run]
                if not self.cells[i].is_outlying and (
                    low.cell_count + low.is_anchored == 1 or high.cell_count + high.is_anchored == 1
                ):
                    self.cells[i].is_outlying = dropped = True
                    low.cell_count -= 1
                    high.cell_count -= 1

    cdef inline short* _mark(self, int x, int y) nogil:
        return &self.marks[(y - self.y0) * (self.x1 - self.x0 + 1) + x - self.x0]

    cdef void _place_gates(self, int x, int y, int dx, int dy, int length) nogil:
        # At both ends and every multiple of the pitch; between those, in valleys and under cliffs.
        cdef const float* price = self.ground.price + <Py_ssize_t>y * self.field.columns + x
        cdef Py_ssize_t stride = dx + dy * self.field.columns
        cdef int pitch = self.ground.pitch, here = 0, there, cheapest, foot, i
        self._mark(x, y)[0] |= GATE
        while here < length:
            there = min(here + pitch - (x * dx + y * dy + here) % pitch, length)
            cheapest = here
            for i in range(here + 1, there):
                if price[i * stride] < price[cheapest * stride]:
                    cheapest = i
            if price[cheapest * stride] < VALLEY * min(price[here * stride], price[there * stride]):
                self._mark(x + cheapest * dx, y + cheapest * dy)[0] |= GATE
            foot = cliff_foot(price, stride, here, there)
            self._mark(x + foot * dx, y + foot * dy)[0] |= GATE
            self._mark(x + there * dx, y + there * dy)[0] |= GATE
            here = there

    cdef void _gate_border(self, int x, int y, int dx, int dy, int length) nogil:
        # It reads the border alone, so the tile on its other side places the same gates.
        cdef const unsigned char* free = self.field.free + <Py_ssize_t>y * self.field.columns + x
        cdef Py_ssize_t stride = dx + dy * self.field.columns
        cdef int i, begins = 0
        for i in range(length + 2):
            if i > length or not free[i * stride]:
                if i > begins:
                    self._place_gates(x + begins * dx, y + begins * dy, dx, dy, i - 1 - begins)
                begins = i + 1

    cdef void _gate_barricades(self) nogil:
        cdef Trapezoid cell
        cdef Base base
        cdef Run run
        cdef short* row
        cdef int end, x, begins, seen
        for cell in self.cells:
            for end in range(0 if cell.is_outlying else 2):
                base = cell.bases[end]
                row = self._mark(base.left, base.y)
                for x in range(base.right - base.left + 1):
                    row[x] |= ENDS_HERE if end else BEGINS_HERE
        for run in self.runs:
            if not run.is_barricade:
                continue
            row, begins = self._mark(run.left, run.y), 0
            for x in range(run.right - run.left + 2):
                if x > run.right - run.left or ~row[x] & (ENDS_HERE | BEGINS_HERE):
                    if x > begins:
                        self._place_gates(run.left + begins, run.y, 1, 0, x - 1 - begins)
                    begins = x + 1
            if run.left == self.x0:
                row[0] |= GATE
            if run.right == self.x1:
                row[run.right - run.left] |= GATE
        # A base that overlaps no other is reached along its barricade.
        for cell in self.cells:
            for end in range(0 if cell.is_outlying else 2):
                base, seen = cell.bases[end], 0
                row = self._mark(base.left, base.y)
                for x in range(base.right - base.left + 1):
                    seen |= row[x]
                if not seen & GATE:
                    row[0] |= GATE
                    row[base.right - base.left] |= GATE

    cdef void _pair_along(self, int x, int y, int dx, int dy, int length) nogil:
        cdef int previous = -1, gate, _
        for _ in range(length + 1):
            gate = self._mark(x, y)[0]
            if gate >= 0:
                if previous >= 0:
                    self.pairs.push_back(pair_of(previous, gate))
                previous = gate
            elif not self.field.free[<Py_ssize_t>y * self.field.columns + x]:
                previous = -1
            x, y = x + dx, y + dy

    cdef void _gather(self, int x, int y, int dx, int dy, int length) nogil:
        # Pairs the gates on one more side of a cell with those on its earlier sides.
        cdef int earlier = self.members.size(), gate, i, j
        for i in range(length + 1):
            gate = self._mark(x + i * dx, y + i * dy)[0]
            if gate >= 0:
                self.members.push_back(gate)
                for j in range(earlier):
                    self.pairs.push_back(pair_of(self.members[j], gate))

    cdef void _pair_across(self, const Trapezoid* cell) nogil:
        cdef Base low = cell.bases[0], high = cell.bases[1]
        self.members.clear()
        self._gather(low.left, low.y, 1, 0, low.right - low.left)
        self._gather(high.left, high.y, 1, 0, high.right - high.left)
        if low.left == high.left == self.x0:
            self._gather(self.x0, low.y + 1, 0, 1, high.y - low.y - 2)
        if low.right == high.right == self.x1 != self.x0:
            self._gather(self.x1, low.y + 1, 0, 1, high.y - low.y - 2)

    cdef void _link(self, Tile* tile) nogil:
        cdef Run run
        cdef Pair pair
        cdef size_t i
        self.pairs.clear()
        self._pair_along(self.x0, self.y0, 0, 1, self.y1 - self.y0)
        self._pair_along(self.x1, self.y0, 0, 1, self.y1 - self.y0)
        for run in self.runs:
            if run.is_barricade:
                self._pair_along(run.left, run.y, 1, 0, run.right - run.left)
        for i in range(self.cells.size()):
            if not self.cells[i].is_outlying:
                self._pair_across(&self.cells[i])

        cdef Gate* gates = tile.gates.data()
        for pair in self.pairs:
            gates[pair.first].link_count += 1
            gates[pair.second].link_count += 1
        tile.links.resize(2 * self.pairs.size())
        tile.links.shrink_to_fit()
        # Each gate's list is filled from its end, which leaves the pointer at its beginning.
        cdef Link* end = tile.links.data()
        for i in range(tile.gates.size()):
            end += gates[i].link_count
            gates[i].links = end
        cdef Gate* a
        cdef Gate* b
        cdef float cost, step = self.ground.sample_step([self.x0, self.y0], [self.x0, self.y0], 0)
        for pair in self.pairs:
            a, b = gates + pair.first, gates + pair.second
            cost = estimate(self.ground, a.x, a.y, b.x, b.y, step)
            a.links -= 1
            b.links -= 1
            a.links[0] = [b - a, cost]
            b.links[0] = [a - b, cost]
