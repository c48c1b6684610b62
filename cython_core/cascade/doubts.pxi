# Tells where in a window the correction is in doubt, and so worth another level.
#
# A search can miss a rival, or find too heavy a form of it. The sign of that is *strain*: how far
# the beliefs speak against one piece of the correction. Where they back every part, a narrow search
# gets the gap about right. The greater the strain, the less its log-odds are worth, alike on
# surface, colour and bicycle codes.
#
# Strain says nothing where the beliefs themselves are poor, as they are among parts that each fire
# many detectors. Such parts are *dense*. They are *suspect* if together they weigh more than half
# of the lightest logical cycle, since only then can another class hold a lighter correction.
#
# A window is cut into 64 *segments*, so that a set of them is a word.
#
# Needs `Tables`, `Standings`, `Level`, `Lightening` and the helpers of column_sets.pxi.

cimport cython
from libc.math cimport rint
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from common.bits cimport bit_of, count_bits, lowest_bit
from common.runtime cimport IndexList


cdef enum:
    NUM_SEGMENTS = 64

cpdef enum:
    LEAST_OVERLAPS = 3  # a model with fewer is too short to be worth cutting


cdef inline bint is_in_doubt(
    const Level* level, int64_t gap, int32_t strain, int64_t unrest
) noexcept nogil:
    """`unrest` is what the last level gained. A search that still gains may well gain more."""
    return gap - unrest // 2 < level.doubt + level.doubt_per_strain * strain


cdef inline int64_t discounted(int64_t gap, double trust, double strain) noexcept nogil:
    return gap if gap == NO_RIVAL else <int64_t>(trust * gap / (1 + strain / TYPICAL_BELIEF))


cdef inline int64_t lightened(double weight, double ratio) noexcept nogil:
    return NO_RIVAL if weight >= NO_RIVAL else <int64_t>rint(ratio * weight)


cdef inline uint64_t bits_in(Range places) noexcept nogil:
    return (bit_of(places.end - 1) << 1) - bit_of(places.first)


@cython.final
cdef class Doubts:
    cdef Tables tables
    cdef Standings screen
    cdef int64_t lightest_logical
    cdef int64_t usual_logical  # the same, but where a shot has weights of its own, only a guess
    cdef int64_t gap_without_rival
    cdef double model_lightest  # the first and the third under the model's weights
    cdef double model_gap
    cdef IndexList parts
    cdef Range core
    cdef Range window
    cdef int32_t[NUM_SEGMENTS] strains  # the worst of the pieces that reach into each, as beliefs
    cdef int32_t worst_strain
    cdef const int8_t[::1] is_dense  # for each detector, whether its parts fire many
    cdef double piece_share
    cdef uint64_t suspects  # the segments around them, and around strays that the beliefs point to
    cdef Py_ssize_t largest_piece  # in parts
    cdef int64_t hidden_gap  # what to assume of a rival that has not been found

    def __init__(self, Tables tables not None, Standings screen not None, schedule):
        self.tables, self.screen, self.piece_share = tables, screen, schedule.piece_share
        self.is_dense = schedule.is_dense.view("i1")
        self.model_lightest = schedule.lightest_logical * NAT
        self.model_gap = schedule.gap_without_rival * NAT
        self.lighten(Lightening(typical=1, least=1))

    def __dealloc__(self):
        free(self.parts.items)

    cdef void lighten(self, Lightening by) noexcept nogil:
        self.lightest_logical = lightened(self.model_lightest, by.least)
        self.usual_logical = lightened(self.model_lightest, by.typical)
        self.gap_without_rival = lightened(self.model_gap, by.typical)

    cdef int measure(
        self, Range core, Range window, const int8_t* beliefs, bint is_first_level
    ) except -1 nogil:
        """Finds the strains of the screen's correction."""
        cdef int64_t explained, heaviest = 0
        cdef Py_ssize_t piece, size, segment
        cdef int32_t part, strain
        cdef const int32_t* parts
        cdef Range segments
        self.core, self.window = core, window
        self.parts.size = self.worst_strain = self.suspects = self.largest_piece = 0
        memset(self.strains, 0, sizeof(self.strains))
        list_bits(self.screen.chosen, self.tables.columns_in(DECIDING, window), &self.parts)
        self.screen.pieces.split(self.parts.items, self.parts.size)
        for piece in range(self.screen.pieces.count):
            strain, parts = 0, self.screen.pieces.columns_of(piece)
            size = self.screen.pieces.size_of(piece)
            heaviest = max(heaviest, -self.screen.total_change(parts, size))
            self.largest_piece = max(self.largest_piece, size)
            for part in parts[:size]:
                strain += max(beliefs[part], 0) + self.beyond_beliefs(part)
            if strain:
                self.worst_strain = max(self.worst_strain, strain)
                segments = self.segments_of(self.screen.extent_of_columns(parts, size))
                for segment in range(segments.first, segments.end):
                    self.strains[segment] = max(self.strains[segment], strain)
        self.suspect_dense_parts()
        self.suspect_strays(beliefs)
        self.hidden_gap = self.gap_without_rival
        if is_first_level and self.lightest_logical != NO_RIVAL:
            # So short a list can miss a light logical cycle that runs through a piece.
            explained = <int64_t>(self.piece_share * heaviest)
            if self.parts.size > self.tables.usual_parts:
                # At low noise, only such shots fail, and their pieces may well lie in a row.
                explained = -2 * self.screen.total_change(self.parts.items, self.parts.size)
            self.hidden_gap = min(self.gap_without_rival, max(self.usual_logical - explained, 0))
        return 0

    cdef inline void suspect_dense_parts(self) noexcept nogil:
        """One rival can run through all those that lie within two columns of each other."""
        cdef int64_t weight = 0
        cdef int32_t part, first
        cdef Range run = Range(first=0, end=0)
        for part in self.parts.items[:self.parts.size]:
            first = self.tables.first_detector(part)
            if not self.is_dense[first]:
                continue
            if not weight or first > run.end + 2 * self.tables.span:
                weight, run.first = 0, first
            weight += self.tables.weights[part]
            run.end = max(run.end, self.tables.last_detector(part) + 1)
            if 2 * weight > self.lightest_logical:
                self.suspects |= self.around(run)

    cdef inline void suspect_strays(self, const int8_t* beliefs) noexcept nogil:
        """The screen cannot weigh a stray that fires the other basis."""
        cdef Range parts = self.tables.columns_in(DECIDING, self.window)
        cdef Py_ssize_t index
        cdef int32_t part
        for index in range(self.tables.strays.shape[0]):
            part = self.tables.strays[index]
            if parts.first <= part < parts.end and 2 * beliefs[part] < self.screen.priors[part]:
                self.suspects |= self.around(self.screen.extent_of_columns(&part, 1))

    cdef inline bint has_suspect(self, Range stretch) noexcept nogil:
        return self.suspects & bits_in(self.segments_of(stretch)) != 0

    cdef inline bint lies_in(self, Range extent, uint64_t segments) noexcept nogil:
        return not bits_in(self.segments_of(extent)) & ~segments

    cdef inline int32_t beyond_beliefs(self, int32_t part) noexcept nogil:
        """What a byte cannot hold of a part's weight. Beliefs cannot tell such parts apart."""
        if self.screen.priors[part] < 127:
            return 0
        return max(self.screen.weight_of(part) // self.tables.belief_step - 127, 0)

    cdef inline Range segments_of(self, Range extent) noexcept nogil:
        if self.tables.num_detectors <= LEAST_OVERLAPS * self.tables.window_overlap:
            return Range(first=0, end=NUM_SEGMENTS)
        cdef int64_t length = self.window.end - self.window.first
        cdef int64_t first = max(extent.first - self.window.first, 0)
        cdef int64_t last = min(extent.end - self.window.first, length) - 1
        return Range(first=first * NUM_SEGMENTS // length, end=last * NUM_SEGMENTS // length + 1)

    cdef Range stretch_of(self, Range segments) noexcept nogil:
        cdef int64_t length = self.window.end - self.window.first
        return Range(
            first=self.window.first + segments.first * length // NUM_SEGMENTS,
            end=self.window.first + (segments.end * length + NUM_SEGMENTS - 1) // NUM_SEGMENTS,
        )

    cdef int32_t strain_in(self, Range extent) noexcept nogil:
        cdef Range segments = self.segments_of(extent)
        cdef int32_t strain = 0
        cdef Py_ssize_t segment
        for segment in range(segments.first, segments.end if self.worst_strain else 0):
            strain = max(strain, self.strains[segment])
        return strain

    cdef uint64_t find(self, const Level* level, int64_t unrest) noexcept nogil:
        """The segments around each doubt of the core: a close rival, a hidden one, a suspect."""
        cdef Py_ssize_t index
        cdef uint64_t found = self.suspects
        cdef Range extent
        for index in range(self.screen.num_rivals):
            extent = self.screen.extent_of(&self.screen.rivals[index].columns)
            if is_in_doubt(level, self.screen.rivals[index].change, self.strain_in(extent), unrest):
                found |= self.around(extent)
        cdef int64_t hidden = self.hidden_gap
        for index in range(NUM_SEGMENTS if is_in_doubt(level, hidden, self.worst_strain, 0) else 0):
            extent = self.stretch_of(Range(first=index, end=index + 1))
            if is_in_doubt(level, hidden, self.strains[index], 0):
                found |= self.around(extent)
        return found

    cdef inline uint64_t around(self, Range extent) noexcept nogil:
        if extent.first >= self.tables.committed_end or not self.tables.is_centred_in(
            extent, self.core
        ):
            return 0
        return bits_in(self.segments_of(self.tables.widened(extent, self.tables.window_overlap)))

    cdef Range take_stretch(self, uint64_t* segments) noexcept nogil:
        """Removes the lowest run of segments, and returns its detectors."""
        cdef uint64_t run = segments[0] & ~(segments[0] + (segments[0] & -segments[0]))
        segments[0] ^= run
        return self.stretch_of(Range(first=lowest_bit(run), end=lowest_bit(run) + count_bits(run)))
