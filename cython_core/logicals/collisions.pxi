# Finds operators that have up to four columns outside the pivots, by Stern's method.
#
# It bets that an operator has no pivot in a *window* of rows. Then the images of two pairs of its
# other columns agree there, and so they meet in a table. Everything is in integers, and the result
# is the same on every machine. Needs `Elimination`.

cimport cython

from common.draws cimport below

cdef enum:
    MOST_SPARES = 400  # columns outside the pivots, whose pairs are tried
    MOST_WINDOW_ROWS = 16


@cython.final
cdef class Collisions(Elimination):
    cdef const int32_t[::1] detector_starts
    cdef const int32_t[::1] detector_columns
    cdef ColumnSet queue, reached
    cdef int32_t[::1] order
    # Spare 0 is no column at all, so that a pair may have fewer than two.
    cdef int32_t[::1] spares, windows
    cdef uint64_t[::1] spare_flips
    cdef uint64_t[:, ::1] spare_images
    cdef int32_t[::1] last_pair  # by window
    cdef Py_ssize_t num_spares
    cdef uint64_t state

    def nearby_logicals(self, by_detector, uint64_t seed, int64_t work, Py_ssize_t most_columns):
        """Eliminates again and again until the work is done."""
        cdef Batch found = Batch()
        num_detectors, num_columns = by_detector.shape
        self.allocate(num_detectors)
        self.detector_starts, self.detector_columns = by_detector.indptr, by_detector.indices
        self.queue, self.reached = ColumnSet(num_columns), ColumnSet(num_detectors)
        self.order = np.zeros(num_columns, np.int32)
        self.spares, self.windows = np.zeros((2, MOST_SPARES), np.int32)
        self.spare_flips = np.zeros(MOST_SPARES, np.uint64)
        self.spare_images = np.zeros((MOST_SPARES, self.image.shape[0]), np.uint64)
        self.last_pair = np.zeros(1 << MOST_WINDOW_ROWS, np.int32)
        self.state, self.most_columns, self.slack = seed, most_columns, most_columns
        work += self.work
        with nogil:
            while self.work < work:
                self.eliminate_around_a_column(found)
                self.collide(found)
        return found.arrays()

    cdef int eliminate_around_a_column(self, Batch found) except -1 nogil:
        """Where the columns form a graph, the pivots are then nearly a tree of shortest paths."""
        cdef Py_ssize_t place, head = 0, reach = 1 + below(&self.state, 4)
        cdef int32_t column
        self.restart()
        self.queue.clear()
        self.reached.clear()
        self.order[0], self.num_spares = below(&self.state, self.order.shape[0]), 1
        self.queue.add(self.order[0])
        while head < self.queue.size:
            # One of the first few quarters of those that wait.
            place = head + below(&self.state, 1 + (self.queue.size - head - 1) * reach // 4)
            column, self.order[place] = self.order[place], self.order[head]
            head += 1
            self.queue_neighbors(column)
            self.find_image(column, 0)
            if self.pivot(column):
                continue
            self.keep_if_logical(column, found)
            if self.num_spares < MOST_SPARES:
                self.spares[self.num_spares] = column
                self.spare_flips[self.num_spares] = self.flips(column)
                for place in range(self.image.shape[0]):
                    self.spare_images[self.num_spares, place] = self.image[place]
                self.num_spares += 1
        return 0

    cdef inline void queue_neighbors(self, int32_t column) noexcept nogil:
        cdef Py_ssize_t entry, at
        cdef int32_t detector
        for entry in range(self.column_starts[column], self.column_starts[column + 1]):
            detector = self.column_detectors[entry]
            if not self.reached.has(detector):
                self.reached.add(detector)
                for at in range(self.detector_starts[detector], self.detector_starts[detector + 1]):
                    if not self.queue.has(self.detector_columns[at]):
                        self.order[self.queue.size] = self.detector_columns[at]
                        self.queue.add(self.detector_columns[at])

    cdef int collide(self, Batch found) except -1 nogil:
        cdef Py_ssize_t first, second, window, pair, rows = self.choose_window()
        for window in range(1 << rows):
            self.last_pair[window] = 0
        for first in range(1, self.num_spares):
            for second in range(first):
                window = self.windows[first] ^ self.windows[second]
                pair, self.last_pair[window] = self.last_pair[window], first << 16 | second
                if (pair or not window) and pair >> 16 != first:
                    self.keep_if_light(first, second, pair >> 16, pair & 0xFFFF, found)
        self.work += self.num_spares * self.num_spares * (1 + self.image.shape[0])
        return 0

    cdef Py_ssize_t choose_window(self) noexcept nogil:
        """As many rows as keep the pairs apart, but at most a quarter. Gives their number."""
        cdef Py_ssize_t spare, row, rows = 0, num_rows = self.images.shape[0]
        cdef Py_ssize_t num_pairs = self.num_spares * self.num_spares // 2
        for spare in range(self.num_spares):
            self.windows[spare] = 0
        while rows < min(MOST_WINDOW_ROWS, num_rows // 4) and 1 << rows < num_pairs:
            row = below(&self.state, num_rows)
            for spare in range(self.num_spares):
                if self.spare_images[spare, row >> 6] & bit_of(row):
                    self.windows[spare] |= 1 << rows
            rows += 1
        return rows

    cdef inline int keep_if_light(
        self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t c, Py_ssize_t d, Batch found
    ) except -1 nogil:
        cdef Py_ssize_t word, size = 1 + (b > 0) + (c > 0) + (d > 0)
        for word in range(self.image.shape[0]):
            self.image[word] = (
                self.spare_images[a, word] ^ self.spare_images[b, word]
                ^ self.spare_images[c, word] ^ self.spare_images[d, word]
            )
            size += count_bits(self.image[word])
            if size > self.most_columns:
                return 0
        if b and (b == c or b == d):
            return 0
        if self.spare_flips[a] ^ self.spare_flips[b] == self.spare_flips[c] ^ self.spare_flips[d]:
            return 0
        self.add_pivots(found)
        found.add(self.spares[a])
        if b:
            found.add(self.spares[b])
        if c:
            found.add(self.spares[c])
        if d:
            found.add(self.spares[d])
        self.work += 100 * size  # what the caller will spend on it
        return found.close()
