cdef enum:
    # Smaller tiles follow a route more closely, but each needs a look at the cells round it.
    TILE = 32
    TILE_SHIFT = 5


cdef class Tiles:
    cdef readonly int rows, columns, tile_rows, tile_columns
    cdef unsigned char* ready  # A flag for each tile, row by row.
    cdef readonly object flags  # The same, as an array.
    cdef object known  # The KnownCells, once the map has slid.

    # A subclass overrides this to compute a tile and a rim of one cell round it. It cannot fail,
    # so any memory that it needs is allocated beforehand.
    cdef void fill(self, int tile_row, int tile_column) nogil
    # It may override this too, if tiles side by side are cheaper together. `last` is excluded.
    cdef void fill_run(self, int tile_row, int first, int last) nogil

    # Make the cells of a box valid, with a rim of one. The box may reach beyond the map.
    cdef void need_box(self, int top, int bottom, int left, int right) nogil


cdef inline Py_ssize_t tile_of(Tiles tiles, int row, int column) nogil:
    return <Py_ssize_t>(row >> TILE_SHIFT) * tiles.tile_columns + (column >> TILE_SHIFT)


cdef inline void need(Tiles tiles, int row, int column) nogil:
    # Make a cell of the map valid, and its eight neighbours.
    if not tiles.ready[tile_of(tiles, row, column)]:
        tiles.need_box(row, row + 1, column, column + 1)


cdef inline void need_near(Tiles tiles, double x, double y) nogil:
    # The same for the cell that is nearest to any point, which is enough for a bilinear sample.
    x, y = x if x > 0 else 0, y if y > 0 else 0
    need(
        tiles,
        <int>y if y < tiles.rows else tiles.rows - 1,
        <int>x if x < tiles.columns else tiles.columns - 1,
    )
