# Gauss-Jordan elimination on a shortlist of columns, taken one at a time.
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
# Needs `Tables` from tables.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from cascade.scans cimport SCAN_SLACK, and_words, list_set_bits, xor_words, zero_words
from common.bits cimport bit_of
from common.runtime cimport IndexList, aligned_zeros, checked, list_append


cpdef enum:
    MOST_ROWS = 1 << 15  # the memory is a quarter of the square of this, in bytes

cdef enum:  # what became of a column that got no row
    DEPENDENT = -1
    NO_ROOM = -2


@cython.final
cdef class Elimination:
    cdef Tables tables
    cdef list buffers
    cdef uint16_t* row_of  # one more than the row of each detector, or 0 for none
    cdef int32_t* detector_of
    cdef uint16_t* num_holders  # roughly
    cdef uint64_t* images
    cdef uint64_t* holders  # for each free row, the rows whose images have its bit
    cdef uint64_t* free_rows
    cdef uint64_t* image  # of the latest column or shot
    cdef uint64_t* free_bits  # of that image
    cdef uint16_t* free_list
    cdef uint16_t* holder_list
    cdef Py_ssize_t num_rows
    cdef Py_ssize_t num_words  # in use, of the `stride` that each image has room for
    cdef Py_ssize_t stride
    cdef int32_t end_detector  # detectors from here on are ignored
    cdef int64_t operations  # on words, since the caller last reset this

    def __init__(self, Tables tables not None):
        cdef list owner = []
        cdef Py_ssize_t capacity = tables.most_rows
        self.tables, self.buffers = tables, owner
        self.stride = (capacity // 256 + 1 | 1) * 4  # not a power of two, to spread over the cache
        self.row_of = <uint16_t*>aligned_zeros(owner, 2 * tables.num_detectors)
        self.detector_of = <int32_t*>aligned_zeros(owner, 4 * capacity)
        self.num_holders = <uint16_t*>aligned_zeros(owner, 2 * capacity)
        self.images = <uint64_t*>aligned_zeros(owner, 8 * capacity * self.stride)
        self.holders = <uint64_t*>aligned_zeros(owner, 8 * capacity * self.stride)
        self.free_rows = <uint64_t*>aligned_zeros(owner, 8 * self.stride)
        self.image = <uint64_t*>aligned_zeros(owner, 8 * self.stride)
        self.free_bits = <uint64_t*>aligned_zeros(owner, 8 * self.stride)
        self.free_list = <uint16_t*>aligned_zeros(owner, 2 * (capacity + SCAN_SLACK))
        self.holder_list = <uint16_t*>aligned_zeros(owner, 2 * (capacity + SCAN_SLACK))

    cdef void start(self, int32_t end_detector) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(self.num_rows):
            self.row_of[self.detector_of[row]] = 0
        self.num_rows, self.num_words, self.end_detector = 0, 0, end_detector

    cdef inline Py_ssize_t add(self, int32_t column) noexcept nogil:
        """Returns the column's row. If it is `DEPENDENT`, `list_basis` tells on what."""
        cdef const int32_t* detectors = self.tables.detectors_of(column)
        if not self.load(detectors, self.tables.detectors_of(column + 1) - detectors):
            return NO_ROOM
        return self.pivot() if self.has_free_bits() else DEPENDENT

    cdef inline bint load(self, const int32_t* detectors, Py_ssize_t count) noexcept nogil:
        """Finds the image of some detectors, if there is room for their rows."""
        cdef Py_ssize_t index, row, words = self.num_words, stride = self.stride
        cdef uint64_t* image = self.image
        cdef const uint64_t* images = self.images
        cdef const uint16_t* row_of = self.row_of
        cdef int32_t end_detector = self.end_detector
        zero_words(image, words)
        for index in range(count):
            if detectors[index] >= end_detector:
                break
            row = row_of[checked(detectors[index], self.tables.num_detectors)] - 1
            if row < 0:
                if self.num_rows == self.tables.most_rows:
                    return False
                row = self.new_row(detectors[index])
                words = self.num_words
            xor_words(image, images + row * stride, words)
        self.operations += 32 + count * words
        return True

    cdef inline bint has_free_bits(self) noexcept nogil:
        return and_words(self.free_bits, self.image, self.free_rows, self.num_words)

    cdef inline Py_ssize_t new_row(self, int32_t detector) noexcept nogil:
        cdef Py_ssize_t other, row = self.num_rows, words = self.num_words, stride = self.stride
        cdef uint64_t* images = self.images
        cdef uint64_t* holders = self.holders
        if row == 64 * words:
            for other in range(row):
                zero_words(images + other * stride + words, 4)
                zero_words(holders + other * stride + words, 4)
            zero_words(self.free_rows + words, 4)
            zero_words(self.image + words, 4)
            words = self.num_words = checked(words + 3, stride) + 1
        zero_words(images + row * stride, words)
        zero_words(holders + row * stride, words)
        images[row * stride + (row >> 6)] = holders[row * stride + (row >> 6)] = bit_of(row)
        self.free_rows[row >> 6] |= bit_of(row)
        self.detector_of[row], self.num_holders[row] = detector, 1
        self.row_of[detector] = self.num_rows = row + 1
        return row

    cdef inline Py_ssize_t pivot(self) noexcept nogil:
        """Lets one free bit stand for the loaded column, in every image that holds the bit."""
        cdef Py_ssize_t index, row, words = self.num_words, stride = self.stride
        cdef uint16_t* free_list = self.free_list
        cdef uint16_t* num_holders = self.num_holders
        cdef Py_ssize_t num_free = list_set_bits(self.free_bits, words, free_list)
        cdef uint32_t cheapest = <uint32_t>-1  # its number of holders, and then its place
        for index in range(num_free):
            row = free_list[index]
            cheapest = min(cheapest, <uint32_t>num_holders[row] << 16 | <uint32_t>index)
        cdef Py_ssize_t pivot = free_list[cheapest & 0xFFFF]
        free_list[cheapest & 0xFFFF] = free_list[num_free - 1]

        cdef uint64_t* image = self.image
        cdef uint64_t* images = self.images
        cdef uint64_t* holders = self.holders
        cdef const uint16_t* holder_list = self.holder_list
        cdef Py_ssize_t count = list_set_bits(holders + pivot * stride, words, self.holder_list)
        self.free_rows[pivot >> 6] ^= bit_of(pivot)
        image[pivot >> 6] ^= bit_of(pivot)
        for index in range(count):
            xor_words(images + holder_list[index] * stride, image, words)
        for index in range(num_free - 1):
            row = free_list[index]
            xor_words(holders + row * stride, holders + pivot * stride, words)
            num_holders[row] = min(num_holders[row] + count, self.num_rows)
        self.operations += (count + num_free) * words
        return pivot

    cdef inline Py_ssize_t list_basis(self, uint16_t* rows) noexcept nogil:
        """Writes the rows whose basis columns add up to the image, and returns their number."""
        return list_set_bits(self.image, self.num_words, rows)

    cdef int list_stuck(self, IndexList* detectors) except -1 nogil:
        """Lists the detectors that hold a free bit of the image. Only their columns clear it."""
        cdef Py_ssize_t index, word, words = self.num_words
        cdef Py_ssize_t num_free = list_set_bits(self.free_bits, words, self.free_list)
        zero_words(self.free_bits, words)
        for index in range(num_free):
            for word in range(words):
                self.free_bits[word] |= self.holders[self.free_list[index] * self.stride + word]
        detectors.size = 0
        for index in range(list_set_bits(self.free_bits, words, self.holder_list)):
            list_append(detectors, self.detector_of[self.holder_list[index]])
        return 0
