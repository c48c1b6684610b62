# Ranks the columns of a stretch for one shot, and keeps the most promising.
#
# A column's *rank* is a byte: the lower, the earlier it is eliminated. It mixes two estimates of
# what the column would cost. One is its belief. The other is its weight, less what the correction
# pays for the same detectors. Beliefs grow sure of the first correction that they find, and it is
# the second estimate that brings out the columns of a rival.
#
# Needs `Tables` from tables.pxi and `Beliefs` from beliefs.pxi.

import numpy as np

cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from cascade.scans cimport SCAN_SLACK, bytes_up_to, list_word, lowest_bits, signed_bytes_up_to
from common.bits cimport count_bits, lowest_bit
from common.runtime cimport (
    IndexList, aligned_zeros, checked, list_append, list_item, list_reserve
)


cdef enum:
    RANK_OF_ZERO = 96  # the rank of a column that would cost nothing
    NUM_RANKS = 256
    NORMAL_PERIOD = 4096
    BLOCK = 256
    PAIRS_PER_PARTNER = 2  # so many are ranked in a row in the time of one that is looked up

cdef int8_t[NORMAL_PERIOD] NORMAL = np.rint(  # in thirty-seconds of a standard deviation
    32 * np.random.RandomState(1).standard_normal(NORMAL_PERIOD).clip(-3.9, 3.9)
).astype(int).tolist()


cdef struct Surcharge:  # what a part adds to the cost of a column
    int16_t as_leader
    int16_t as_partner  # if the column is a pair that is used for the sake of its other part


cdef inline uint8_t rank_of(int16_t cost) noexcept nogil:
    return min(max(<int16_t>(cost + RANK_OF_ZERO), <int16_t>0), <int16_t>(NUM_RANKS - 1))


cdef inline uint8_t rank_of_pair(int16_t weight, Surcharge first, Surcharge second) noexcept nogil:
    cdef int16_t one_way = first.as_leader + second.as_partner
    return rank_of(weight + max(one_way, <int16_t>(first.as_partner + second.as_leader)))


@cython.final
cdef class Shortlist:
    cdef Tables tables
    cdef list buffers
    cdef const int8_t* beliefs  # of one lane, by part
    cdef const int8_t* priors
    cdef int16_t* refunds  # by part: what the correction pays for its detectors
    cdef Range[2] refunded  # the parts that may have a refund, in each basis
    cdef Surcharge* surcharges  # by part
    cdef uint8_t* shares  # by detector: what the correction pays for it
    cdef uint8_t* ranks  # by column
    cdef Range[NUM_GROUPS] runs  # the columns that have a rank
    cdef IndexList paid  # the detectors that have a share
    cdef IndexList columns  # the shortlist
    cdef IndexList order  # the same, best first
    cdef IndexList scratch
    cdef int bar  # the highest rank on the shortlist
    cdef int bar_of_parts  # the same, when `rank_all` last selected parts
    cdef int32_t last_at_bar  # the last column that it has of that rank
    cdef uint32_t random

    def __init__(self, Tables tables not None):
        cdef list owner = []
        self.tables, self.buffers = tables, owner
        self.refunds = <int16_t*>aligned_zeros(owner, 2 * tables.num_parts)
        self.surcharges = <Surcharge*>aligned_zeros(owner, sizeof(Surcharge) * tables.num_parts)
        self.shares = <uint8_t*>aligned_zeros(owner, tables.num_detectors)
        self.ranks = <uint8_t*>aligned_zeros(owner, tables.num_columns + 64)

    def __dealloc__(self):
        free(self.paid.items)
        free(self.columns.items)
        free(self.order.items)
        free(self.scratch.items)

    cdef void read(self, Beliefs source, Py_ssize_t lane) noexcept nogil:
        self.beliefs = source.beliefs + lane * source.stride
        self.priors = source.priors + lane * source.stride

    cdef inline int list_believed(self, Range parts, int8_t bar, IndexList* listed) except -1 nogil:
        """Appends the parts whose beliefs are at most the bar, which is -1 or more."""
        cdef Py_ssize_t first
        cdef uint64_t bits
        list_reserve(listed, size_of(parts) + SCAN_SLACK)
        for first in range(parts.first, parts.end, 64):
            bits = signed_bytes_up_to(self.beliefs + first, bar) & lowest_bits(parts.end - first)
            listed.size += list_word(bits, first, listed.items + listed.size)
        return 0

    cdef int pay_for(self, const IndexList* columns) except -1 nogil:
        """Spreads the weight of each column of a correction over its detectors."""
        cdef int32_t column
        for column in columns.items[:columns.size]:
            if column < self.tables.num_parts:
                self.pay_for_part(column)
            else:
                self.pay_for_part(self.tables.parts_of(column)[0])
                self.pay_for_part(self.tables.parts_of(column)[1])
        return 0

    cdef inline int pay_for_part(self, int32_t part) except -1 nogil:
        cdef const int32_t* detectors = self.tables.detectors_of(part)
        cdef int32_t detector, degree = self.tables.degree_of(part)
        cdef int share = max(self.tables.merged_weights[part] // degree, 1)
        for detector in detectors[:degree]:
            if not self.shares[detector]:
                list_append(&self.paid, detector)
            self.shares[detector] = max(self.shares[detector], share)
        return 0

    cdef void spread_refunds(self) noexcept nogil:
        """Replaces the refunds by those of the shares, and takes the shares back."""
        cdef const int32_t* starts = self.tables.row_starts
        cdef const int32_t* parts = self.tables.row_parts
        cdef int32_t detector, part
        cdef int16_t* refunds = self.refunds
        cdef Range* run
        cdef int share, group
        for group in range(PAIRS):
            run = &self.refunded[group]
            if run.first < run.end:
                memset(refunds + run.first, 0, (run.end - run.first) * sizeof(int16_t))
            run[0] = Range(first=self.tables.num_parts, end=0)
        for detector in self.paid.items[:self.paid.size]:
            share, self.shares[detector] = self.shares[detector], 0
            for part in parts[starts[detector]:starts[detector + 1]]:
                refunds[part] = min(refunds[part] + share, 1000)
            run = &self.refunded[not self.tables.is_deciding[detector]]
            run.first = min(run.first, parts[starts[detector]])
            run.end = max(run.end, parts[starts[detector + 1] - 1] + 1)
        self.paid.size = 0

    cdef void rank_parts(self, int group, int end_group, Range stretch, int caution) noexcept nogil:
        """Ranks the parts of some groups. `caution` is the refunds' share, in sixteenths."""
        cdef Py_ssize_t part
        cdef const int8_t* beliefs = self.beliefs
        cdef const int8_t* priors = self.priors
        cdef const int16_t* refunds = self.refunds
        cdef uint8_t* ranks = self.ranks
        cdef int16_t mixed, trusted = 16 - caution, doubted = caution
        cdef Range parts
        memset(self.runs, 0, sizeof(self.runs))
        self.spread_refunds()
        for group in range(group, end_group):
            parts = self.runs[group] = self.tables.columns_in(group, stretch)
            for part in range(parts.first, parts.end):
                mixed = trusted * beliefs[part] + doubted * (priors[part] - refunds[part])
                ranks[part] = rank_of(mixed >> 4)

    cdef int rank_all(self, Range stretch, int caution, Py_ssize_t count) except -1 nogil:
        """Ranks the true columns: each part as an error by itself, and the pairs.

        The parts of a cheap pair are cheap too. So if about `count` columns are wanted, and that
        is few, it ranks only the pairs of as many of the cheapest parts.
        """
        cdef Range pairs = self.tables.columns_in(PAIRS, stretch)
        cdef Range reached = Range(
            first=stretch.first, end=self.tables.widened(stretch, self.tables.span).end
        )
        cdef Py_ssize_t num_parts = 0
        cdef int group, bar = self.bar
        self.spread_refunds()
        for group in range(PAIRS):
            self.runs[group] = self.tables.columns_in(group, stretch)
            self.find_surcharges(self.tables.columns_in(group, reached), caution)
            num_parts += size_of(self.runs[group])
        if PAIRS_PER_PARTNER * 2 * count < num_parts and size_of(pairs):
            self.runs[<int>PAIRS], self.bar = Range(first=0, end=0), self.bar_of_parts
            self.rank_alone(self.priors)
            self.select(count)
            self.bar_of_parts, self.bar = self.bar, bar
            self.rank_partners(pairs)
        else:
            self.rank_pairs(pairs)
        self.rank_alone(self.tables.byte_weights)
        self.runs[<int>PAIRS] = pairs
        return 0

    cdef inline void find_surcharges(self, Range parts, int16_t caution) noexcept nogil:
        cdef const int8_t* merged = self.tables.merged_weights
        cdef const int8_t* beliefs = self.beliefs
        cdef const int8_t* priors = self.priors
        cdef const int16_t* refunds = self.refunds
        cdef Surcharge* surcharges = self.surcharges
        cdef Py_ssize_t part
        cdef int16_t evidence, refund, most, trusted = 16 - caution
        for part in range(parts.first, parts.end):
            evidence, most = beliefs[part] - priors[part], merged[part]
            refund = caution * refunds[part]
            surcharges[part].as_leader = <int16_t>(trusted * evidence - refund) >> 4
            evidence = min(max(evidence, <int16_t>-most), most)
            surcharges[part].as_partner = <int16_t>(trusted * evidence - refund) >> 4

    cdef inline void rank_alone(self, const int8_t* weights) noexcept nogil:
        cdef const Surcharge* surcharges = self.surcharges
        cdef uint8_t* ranks = self.ranks
        cdef Py_ssize_t part
        cdef Range parts
        for parts in self.runs[:PAIRS]:
            for part in range(parts.first, parts.end):
                ranks[part] = rank_of(weights[part] + surcharges[part].as_leader)

    cdef inline void rank_partners(self, Range pairs) noexcept nogil:
        """Ranks the pairs of the selected parts, and puts all others last."""
        cdef const int8_t* weights = self.tables.byte_weights
        cdef const int32_t* starts = self.tables.partner_starts
        cdef const int32_t* partner_pairs = self.tables.partner_pairs
        cdef const Partner* partners = self.tables.partners
        cdef const Surcharge* surcharges = self.surcharges
        cdef uint8_t* ranks = self.ranks
        cdef Py_ssize_t at, pair
        cdef int32_t part
        cdef Surcharge own
        memset(ranks + pairs.first, NUM_RANKS - 1, size_of(pairs))
        for part in self.columns.items[:self.columns.size]:
            own = surcharges[part]
            for at in range(starts[part], starts[part + 1]):
                pair = partner_pairs[at]
                ranks[pair] = rank_of_pair(weights[pair], own, surcharges[partners[at].part])

    cdef inline void rank_pairs(self, Range pairs) noexcept nogil:
        """Gathers a block's parts first, so that the compiler can use vectors for the rest."""
        cdef const int8_t* weights = self.tables.byte_weights
        cdef const int32_t* parts
        cdef const Surcharge* surcharges = self.surcharges
        cdef uint8_t* ranks = self.ranks
        cdef Surcharge[BLOCK] firsts, seconds
        cdef Py_ssize_t block, start, place, count
        for block in range((pairs.end - pairs.first + BLOCK - 1) // BLOCK):
            start = pairs.first + block * BLOCK
            parts, count = self.tables.parts_of(start), min(pairs.end - start, <int>BLOCK)
            for place in range(count):
                firsts[place] = surcharges[parts[2 * place]]
                seconds[place] = surcharges[parts[2 * place + 1]]
            for place in range(count):
                ranks[start + place] = rank_of_pair(
                    weights[start + place], firsts[place], seconds[place]
                )

    cdef void promote(self, const IndexList* columns) noexcept nogil:
        """Columns that have been in a light cycle are likely to be in another."""
        cdef int32_t column
        for column in columns.items[:columns.size]:
            self.ranks[column] = max(self.ranks[column] - TYPICAL_BELIEF // 4, 0)

    cdef void demote(self, const IndexList* columns) noexcept nogil:
        cdef int32_t column
        for column in columns.items[:columns.size]:
            self.ranks[column] = NUM_RANKS - 1

    cdef Py_ssize_t num_up_to(self, int bar) noexcept nogil:
        cdef Py_ssize_t first, total = 0
        cdef Range run
        for run in self.runs:
            first = run.first
            while first + 64 <= run.end:
                total += count_bits(bytes_up_to(self.ranks + first, bar))
                first += 64
            total += count_bits(bytes_up_to(self.ranks + first, bar) & lowest_bits(run.end - first))
        return total

    cdef int select(self, Py_ssize_t count) except -1 nogil:
        """Keeps that many of the ranked columns, the best ones, in no useful order."""
        cdef Py_ssize_t total, num_below = 0
        cdef int bar = 0, highest = NUM_RANKS - 1, guess = self.bar, step = 1
        while bar < highest:  # the last bar is a good guess, and the result does not depend on it
            guess = guess if bar <= guess < highest else (bar + highest) // 2
            total = self.num_up_to(guess)
            if total < count:
                bar, num_below, guess = guess + 1, total, guess + step
            else:
                highest, guess = guess, guess - step
            step = min(2 * step, <int>NUM_RANKS)
        self.bar = bar
        return self.list_selected(count, count - num_below)

    cdef inline int list_selected(self, Py_ssize_t count, Py_ssize_t at_bar) except -1 nogil:
        """Takes every column below the bar, and the first so many that are at it."""
        cdef const uint8_t* ranks = self.ranks
        cdef Py_ssize_t first, size = 0
        cdef uint64_t bits, ties
        cdef int bar = self.bar
        cdef Range run
        self.last_at_bar, self.columns.size = -1, 0
        list_reserve(&self.columns, count + SCAN_SLACK)
        cdef int32_t* columns = self.columns.items
        for run in self.runs:
            for first in range(run.first, run.end, 64):
                bits = bytes_up_to(ranks + first, bar) & lowest_bits(run.end - first)
                if not bits:
                    continue
                ties = bits & ~bytes_up_to(ranks + first, bar - 1) if bar else bits
                if count_bits(ties) < at_bar:
                    at_bar -= count_bits(ties)
                    self.last_at_bar = first + 63 if first + 64 < run.end else run.end - 1
                else:
                    while at_bar:
                        self.last_at_bar = first + lowest_bit(ties)
                        ties, at_bar = ties & (ties - 1), at_bar - 1
                    bits ^= ties
                size += list_word(bits, first, columns + size)
        self.columns.size = size
        return 0

    cdef inline bint has_selected(self, int32_t column) noexcept nogil:
        return self.ranks[column] < self.bar + (column <= self.last_at_bar)

    cdef int around(self, const IndexList* detectors, const uint64_t* skipped) except -1 nogil:
        """Sorts into `order` the parts of those detectors, by belief. Some may come twice."""
        cdef const int32_t* starts = self.tables.row_starts
        cdef int32_t detector, part
        self.columns.size = 0
        for detector in detectors.items[:detectors.size]:
            for part in self.tables.row_parts[starts[detector]:starts[detector + 1]]:
                if not has_bit(skipped, part):
                    self.ranks[part] = rank_of(self.beliefs[part])
                    list_append(&self.columns, part)
        return self.shuffle(0)

    cdef int shuffle(self, int spread) except -1 nogil:
        """Sorts the shortlist into `order`, with normal noise of that spread on each rank."""
        cdef int32_t[NUM_RANKS] places
        cdef Py_ssize_t place, count = self.columns.size
        cdef int32_t rank, total = 0, lowest = NUM_RANKS, highest = 0
        cdef uint32_t random = self.random
        self.order.size = self.scratch.size = 0
        list_reserve(&self.order, count)
        list_reserve(&self.scratch, count)
        self.order.size = count
        cdef const int32_t* columns = self.columns.items
        cdef int32_t* noisy = self.scratch.items
        cdef const uint8_t* ranks = self.ranks
        cdef int32_t* order = self.order.items
        memset(places, 0, sizeof(places))
        for place in range(count):
            rank = ranks[columns[place]]
            if spread:
                random = 1664525u * random + 1013904223u
                rank = min(max(rank + (spread * NORMAL[random >> 20] >> 5), 0), NUM_RANKS - 1)
            noisy[place], lowest, highest = rank, min(lowest, rank), max(highest, rank)
            places[rank] += 1
        for rank in range(lowest, highest + 1):
            places[rank], total = total, total + places[rank]
        for place in range(count):
            order[checked(places[noisy[place]], count)] = columns[place]
            places[noisy[place]] += 1
        self.random = random
        return 0
