# Gauss-Jordan elimination on a shortlist of columns, in its order.
#
# A column that is independent of those before it joins the *basis*, and gets a row of its own as
# its pivot. Any other column is the XOR of some basis columns, and with them it makes a *cycle*: a
# set of columns that fires no detector.
#
# Only the row operations are kept, as the *image* of each detector. A bit of an image stands for
# the basis column of its row, or, while that row is *free*, for the row's own detector. A column's
# image is the XOR of its detectors' images, so it is independent exactly if that has a free bit.
# Rows are made as detectors are met, so the cost follows the shortlist and not the model.
#
# Images are sparse, and most of the time would go on branches that the CPU guesses wrong. So the
# work is cut into passes with few branches. A column that *opens* a row is independent for sure,
# and all such columns can go first without changing the basis.
#
# Needs `Tables` from tables.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove, memset

from cascade.scans cimport (
    CHUNK_BITS, SCAN_SLACK, Chunk, chunk_and, chunk_or, chunk_xor, chunk_zero, flip_in_row,
    list_set_bits, lowest_bits, nonzero_bytes, xor_row
)
from common.bits cimport bit_of
from common.runtime cimport (
    IndexList, aligned_zeros, checked, list_append, list_extend, list_reserve, prefetch, resized
)


cpdef enum:
    MOST_ROWS = 1 << 15  # the memory is a quarter of the square of this, in bytes

cdef enum:
    DEPENDENT = -1  # in place of a column's row
    # Loops over a column's rows are padded to one length, of at most this. The padding reads
    # rows of zeros, which lie before row 0.
    MOST_PADDED = 8


cdef struct Entrant:  # a column that is about to be eliminated
    int32_t place  # in its shortlist
    int32_t first  # of its rows, in `Elimination.rows`
    int32_t degree
    int32_t pivot  # the last row that it opens


cdef inline Py_ssize_t padded_row(
    const int32_t* rows, Py_ssize_t index, Py_ssize_t degree
) noexcept nogil:
    cdef Py_ssize_t is_padding = -<Py_ssize_t>(index >= degree)
    return rows[index] & ~is_padding | ~index & is_padding


cdef inline Chunk sum_of(
    const Chunk* images, Py_ssize_t chunks, const int32_t* rows, Py_ssize_t degree,
    Py_ssize_t padded,
) noexcept nogil:
    cdef Py_ssize_t entry
    cdef Chunk total = images[rows[0] * chunks]
    for entry in range(1, max(degree, padded)):
        total = chunk_xor(total, images[padded_row(rows, entry, degree) * chunks])
    return total


cdef inline void fill_bits(uint64_t* words, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    while first < end:
        words[first >> 6] |= lowest_bits(end - first) << (first & 63)
        first = (first | 63) + 1


@cython.final
cdef class Elimination:
    cdef Tables tables
    cdef list buffers
    cdef uint16_t* row_of  # one more than the row of each detector, or 0 for none
    cdef int32_t* detector_of
    cdef int32_t* num_holders  # roughly
    cdef Chunk* images
    cdef Chunk* holders  # for each free row, the rows whose images have its bit
    cdef Chunk* free_rows
    cdef Chunk* image  # of the latest column or shot
    cdef Chunk* free_bits  # of that image
    cdef uint16_t* free_list
    cdef uint16_t* holder_list
    cdef Py_ssize_t num_rows
    cdef Py_ssize_t chunks  # of each image
    cdef int32_t end_detector  # detectors from here on are ignored
    cdef int64_t operations  # on chunks, since the caller last reset this
    # These describe the latest shortlist.
    cdef IndexList rows  # of one column after the other
    cdef IndexList rows_so_far  # how many there were before each of those entries, and after all
    cdef Entrant* openers
    cdef Entrant* others
    cdef Py_ssize_t num_openers
    cdef Py_ssize_t num_others
    cdef Py_ssize_t capacity  # of each of those two
    cdef Py_ssize_t padded

    def __init__(self, Tables tables not None):
        cdef list owner = []
        cdef Py_ssize_t rows = tables.most_rows, size = (rows // CHUNK_BITS + 1) * sizeof(Chunk)
        cdef Py_ssize_t before = MOST_PADDED * size
        self.tables, self.buffers = tables, owner
        self.row_of = <uint16_t*>aligned_zeros(owner, 2 * tables.num_detectors)
        self.detector_of = <int32_t*>aligned_zeros(owner, 4 * (rows + 1))
        self.num_holders = <int32_t*>aligned_zeros(owner, 4 * (rows + MOST_PADDED)) + MOST_PADDED
        self.images = <Chunk*>(<char*>aligned_zeros(owner, before + rows * size) + before)
        self.holders = <Chunk*>(<char*>aligned_zeros(owner, before + rows * size) + before)
        self.free_rows = <Chunk*>aligned_zeros(owner, size)
        self.image = <Chunk*>aligned_zeros(owner, size)
        self.free_bits = <Chunk*>aligned_zeros(owner, size)
        self.free_list = <uint16_t*>aligned_zeros(owner, 2 * (rows + SCAN_SLACK))
        self.holder_list = <uint16_t*>aligned_zeros(owner, 2 * (rows + SCAN_SLACK))

    def __dealloc__(self):
        free(self.rows.items)
        free(self.rows_so_far.items)
        free(self.openers)
        free(self.others)

    cdef void start(self, int32_t end_detector) noexcept nogil:
        cdef uint16_t* row_of = self.row_of
        cdef int32_t detector
        for detector in self.detector_of[:self.num_rows]:
            row_of[detector] = 0
        self.num_rows, self.chunks, self.end_detector = 0, 0, end_detector

    cdef int admit(self, const int32_t* columns, Py_ssize_t count) except -1 nogil:
        """Eliminates the `openers`, and lists the `others` for `add`. Drops what finds no room."""
        cdef Py_ssize_t known = self.num_rows
        if count > self.capacity:
            self.openers = <Entrant*>resized(self.openers, 2 * count * sizeof(Entrant))
            self.others = <Entrant*>resized(self.others, 2 * count * sizeof(Entrant))
            self.capacity = 2 * count
        self.list_detectors(columns, count)
        self.sort_entrants(count, self.number_rows(), not known)
        self.open_rows(known)
        if self.chunks == 1:  # which lets the compiler drop the inner loops
            self.eliminate_openers(1)
        else:
            self.eliminate_openers(self.chunks)
        return 0

    cdef inline int list_detectors(self, const int32_t* columns, Py_ssize_t count) except -1 nogil:
        cdef const int32_t* starts = self.tables.column_starts
        cdef const int32_t* detectors = self.tables.detectors
        cdef Entrant* entrants = self.others
        cdef Py_ssize_t place, column, size = 0
        cdef int32_t degree, most = 0, end = self.end_detector
        for place in range(count):
            column = checked(columns[place], self.tables.num_columns)
            degree = starts[column + 1] - starts[column]
            entrants[place].first, entrants[place].degree = starts[column], degree
            # Columns come in no useful order, so their loads are started early.
            prefetch(detectors + starts[column])
            prefetch(self.tables.weights + column)
            prefetch(self.tables.classes + column)
            size, most = size + degree, max(most, degree)
        self.padded = min(most, 2 * size // max(count, 1), <int>MOST_PADDED)
        self.rows.size = 0
        list_reserve(&self.rows, size + MOST_PADDED)
        cdef int32_t* listed = self.rows.items
        cdef const int32_t* own
        cdef bint is_cut = end < self.tables.num_detectors
        size = 0
        for place in range(count):
            own, degree = detectors + entrants[place].first, entrants[place].degree
            memcpy(listed + size, own, MOST_PADDED * sizeof(int32_t))
            if degree > MOST_PADDED:
                memcpy(listed + size, own, degree * sizeof(int32_t))
            while is_cut and own[degree - 1] >= end:
                degree -= 1
            entrants[place].first, entrants[place].degree = size, degree
            size += degree
        self.rows.size = size
        return 0

    cdef inline Py_ssize_t number_rows(self) except -1 nogil:
        """Replaces each detector in `rows` by its row. Returns for how many there was room."""
        self.rows_so_far.size = 0
        list_reserve(&self.rows_so_far, self.rows.size + 1)
        cdef int32_t* rows = self.rows.items
        cdef int32_t* so_far = self.rows_so_far.items
        cdef int32_t* detector_of = self.detector_of
        cdef uint16_t* row_of = self.row_of
        cdef Py_ssize_t entry = 0, size = self.rows.size, detector
        cdef int32_t known, is_new, count = self.num_rows, most = self.tables.most_rows
        while entry < size:
            detector = checked(rows[entry], self.tables.num_detectors)
            known = row_of[detector]
            is_new = known == 0
            if count + is_new > most:
                break
            so_far[entry], detector_of[count] = count, detector
            count += is_new
            row_of[detector] = known = known | count & -is_new
            rows[entry] = known - 1
            entry += 1
        so_far[entry] = self.num_rows = count
        return entry

    cdef inline void sort_entrants(
        self, Py_ssize_t count, Py_ssize_t num_entries, bint is_first
    ) noexcept nogil:
        """Only in the first shortlist can openers go ahead, since it makes all the holders."""
        cdef const int32_t* so_far = self.rows_so_far.items
        cdef Entrant* openers = self.openers
        cdef Entrant* others = self.others
        cdef Py_ssize_t place, opens, num_openers = 0, num_others = 0
        cdef int32_t first, degree, after
        for place in range(count):
            first, degree = others[place].first, others[place].degree
            if first + degree > num_entries:
                break
            after = so_far[first + degree]
            opens = is_first & (after > so_far[first])
            openers[num_openers] = others[num_others] = Entrant(place, first, degree, after - 1)
            num_openers, num_others = num_openers + opens, num_others + 1 - opens
        self.num_openers, self.num_others = num_openers, num_others

    cdef void open_rows(self, Py_ssize_t known) noexcept nogil:
        """Each row after the known ones starts free, as its own image."""
        cdef Py_ssize_t row, end = self.num_rows, chunks = end // CHUNK_BITS + 1
        cdef Chunk* images = self.images
        cdef Chunk* holders = self.holders
        cdef int32_t* num_holders = self.num_holders
        if chunks > self.chunks:
            self.lengthen(self.free_rows, 1, chunks)
            self.lengthen(images, known, chunks)
            self.lengthen(holders, known, chunks)
            self.chunks = chunks
        if chunks > 1:
            memset(images + known * chunks, 0, (end - known) * chunks * sizeof(Chunk))
            memset(holders + known * chunks, 0, (end - known) * chunks * sizeof(Chunk))
        for row in range(known, end):
            if chunks == 1:
                images[row] = chunk_zero()
            flip_in_row(images + row * chunks, row)
            holders[row * chunks + row // CHUNK_BITS] = images[row * chunks + row // CHUNK_BITS]
            num_holders[row] = 1
        fill_bits(<uint64_t*>self.free_rows, known, end)

    cdef void lengthen(self, Chunk* rows, Py_ssize_t count, Py_ssize_t chunks) noexcept nogil:
        cdef Py_ssize_t row, old = self.chunks
        for row in range(count - 1, -1, -1):
            memmove(rows + row * chunks, rows + row * old, old * sizeof(Chunk))
            memset(rows + row * chunks + old, 0, (chunks - old) * sizeof(Chunk))

    cdef inline void eliminate_openers(self, Py_ssize_t chunks) noexcept nogil:
        """No earlier image has an opener's bit. The holders are the same sums, run backwards."""
        cdef const Entrant* openers = self.openers
        cdef const int32_t* all_rows = self.rows.items
        cdef const int32_t* rows
        cdef Chunk* images = self.images
        cdef Chunk* holders = self.holders
        cdef int32_t* num_holders = self.num_holders
        cdef uint64_t* free_rows = <uint64_t*>self.free_rows
        cdef Py_ssize_t index, chunk, entry, row, pivot, degree, padded = self.padded
        cdef Py_ssize_t count = self.num_openers
        cdef Chunk total
        cdef int32_t held, most = self.num_rows
        for index in range(count):
            rows, degree = all_rows + openers[index].first, openers[index].degree
            pivot = openers[index].pivot
            for chunk in range(chunks):
                total = sum_of(images + chunk, chunks, rows, degree, padded)
                images[pivot * chunks + chunk] = total
            free_rows[pivot >> 6] ^= bit_of(pivot)
        for index in range(count - 1, -1, -1):
            rows, degree = all_rows + openers[index].first, openers[index].degree
            pivot = openers[index].pivot
            held = min(num_holders[pivot], most)
            for chunk in range(pivot // CHUNK_BITS if chunks > 1 else 0, chunks):
                total = holders[pivot * chunks + chunk]
                for entry in range(max(degree, padded)):
                    row = padded_row(rows, entry, degree)
                    holders[row * chunks + chunk] = chunk_xor(holders[row * chunks + chunk], total)
                    num_holders[row] += held
                held = 0
        self.operations += 2 * self.rows.size * chunks

    cdef inline Py_ssize_t add(self, const Entrant* entrant, Py_ssize_t chunks) noexcept nogil:
        """Returns the column's row. If it is `DEPENDENT`, `list_basis` tells on what."""
        if self.is_independent(self.rows.items + entrant.first, entrant.degree, chunks):
            return self.pivot(chunks)
        return DEPENDENT

    cdef inline bint is_independent(
        self, const int32_t* rows, Py_ssize_t degree, Py_ssize_t chunks
    ) noexcept nogil:
        """Finds the image of some rows, and its free bits."""
        cdef Py_ssize_t chunk
        cdef Chunk total, free_bits, any_free = chunk_zero()
        for chunk in range(chunks):
            total = sum_of(self.images + chunk, chunks, rows, degree, self.padded)
            free_bits = chunk_and(total, self.free_rows[chunk])
            self.image[chunk], self.free_bits[chunk] = total, free_bits
            any_free = chunk_or(any_free, free_bits)
        return nonzero_bytes(any_free) != 0

    cdef inline Py_ssize_t pivot(self, Py_ssize_t chunks) noexcept nogil:
        """Lets one free bit stand for the loaded column, in every image that holds the bit."""
        cdef Py_ssize_t index, row
        cdef uint16_t* free_list = self.free_list
        cdef int32_t* num_holders = self.num_holders
        cdef Py_ssize_t num_free = list_set_bits(self.free_bits, chunks, free_list)
        cdef uint64_t cheapest = <uint64_t>-1  # its number of holders, and then its place
        for index in range(num_free):
            cheapest = min(cheapest, <uint64_t>num_holders[free_list[index]] << 16 | <size_t>index)
        cdef Py_ssize_t pivot = free_list[cheapest & 0xFFFF]
        free_list[cheapest & 0xFFFF] = free_list[num_free - 1]

        cdef Chunk* image = self.image
        cdef Chunk* images = self.images
        cdef Chunk* holders = self.holders
        cdef const uint16_t* holder_list = self.holder_list
        cdef Py_ssize_t count = list_set_bits(holders + pivot * chunks, chunks, self.holder_list)
        flip_in_row(self.free_rows, pivot)
        flip_in_row(image, pivot)
        for index in range(count):
            xor_row(images + holder_list[index] * chunks, image, chunks)
        for index in range(num_free - 1):
            row = free_list[index]
            xor_row(holders + row * chunks, holders + pivot * chunks, chunks)
            num_holders[row] = min(num_holders[row] + count, self.num_rows)
        self.operations += (count + num_free) * chunks
        return pivot

    cdef inline Py_ssize_t list_basis(self, uint16_t* rows, Py_ssize_t chunks) noexcept nogil:
        """Writes the rows whose basis columns add up to the image, and returns their number."""
        return list_set_bits(self.image, chunks, rows)

    cdef int list_stuck(self, const IndexList* shot, IndexList* stuck) except -1 nogil:
        """Finds the image of a shot, and returns 0 if there is no room for its rows.

        It lists the detectors that hold a free bit of that. Only their columns can clear it.
        """
        cdef Py_ssize_t index, chunk, known = self.num_rows
        self.rows.size = stuck.size = 0
        list_reserve(&self.rows, shot.size + MOST_PADDED)
        list_extend(&self.rows, shot.items, shot.size)
        cdef bint has_room = self.number_rows() == shot.size
        self.open_rows(known)
        cdef Py_ssize_t chunks = self.chunks
        if not has_room or not self.is_independent(self.rows.items, shot.size, chunks):
            return has_room
        cdef Py_ssize_t num_free = list_set_bits(self.free_bits, chunks, self.free_list)
        for index in range(num_free):
            for chunk in range(chunks):
                self.free_bits[chunk] = chunk_or(
                    self.free_bits[chunk], self.holders[self.free_list[index] * chunks + chunk]
                )
        for index in range(list_set_bits(self.free_bits, chunks, self.holder_list)):
            list_append(stuck, self.detector_of[self.holder_list[index]])
        return 1
