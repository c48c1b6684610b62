# One A* search, with one detector order and one beam.
#
# The heuristic is the costly part of a child, and most children never leave the queue. A child's
# *reduced cost* is cheap: its column's weight, less the shares of the lit detectors that the column
# puts out. No correction through that child is lighter than the parent's estimate plus that. So a
# node makes its children one *band* of reduced costs at a time, and goes back into the queue to
# wait for the next band. This is known as partial expansion.
#
# Needs `Shares` and `Neighbourhood` from shares.pxi, and `Residual` from residual.pxi.

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport free

from common.bits cimport bit_of, lowest_bit, zobrist_key
from common.hash_table cimport HashTable, table_clear, table_get, table_set
from common.heap cimport Heap, HeapEntry, heap_pop, heap_push
from common.runtime cimport IndexList, checked, list_item, poll_signals, resized
from common.weights cimport TIE_TOLERANCE


cdef double BAND = 2.0
# Two special values of `Node.expanded_to`.
cdef double UNEXPANDED = -1.0
cdef double SUPERSEDED = INFINITY  # a lighter node with the same residual has been found


cdef struct Node:
    uint64_t key  # of the residual
    double weight
    double heuristic
    double expanded_to  # the reduced cost up to which its children have been made
    int32_t parent
    int32_t column  # the one that it adds to its parent's
    int32_t depth
    int32_t num_lit


cdef inline int64_t cost_of_heuristic(const Neighbourhood* typical, int64_t num_lit) noexcept nogil:
    """The turns of the inner loops if every share is worked out anew, as on a dense model."""
    if typical.first_mask < 0:
        return num_lit * typical.num_slots * typical.max_degree
    return num_lit * (32 + 4 * num_lit) * ((typical.num_slots + 63) >> 6)


@cython.final
cdef class Trial:
    cdef Shares shares
    cdef Residual residual
    cdef const int32_t[:, ::1] orders
    cdef const int32_t[:, ::1] ranks  # for each order, each detector's place in it
    cdef int64_t queue_limit
    cdef bint revisit  # whether a lighter node may replace one that has been expanded

    cdef int32_t order
    cdef int32_t beam
    cdef double ceiling  # only lighter answers are of interest
    cdef uint64_t[::1] lit_ranks  # the residual again, by place in the order
    cdef int32_t current  # the node that the residual belongs to
    cdef Node* nodes
    cdef Py_ssize_t num_nodes
    cdef Py_ssize_t node_capacity
    cdef Heap queue
    cdef HashTable node_of_residual
    cdef int64_t pushes
    cdef int64_t operations_left  # for the shot, as `cost_of_heuristic` counts them
    cdef int64_t steps  # since the last poll for Ctrl-C
    cdef int64_t total_expansions

    # The outcome of `run`.
    cdef int32_t closest  # the node with the fewest lit detectors: an answer if it has none
    cdef int32_t fewest_lit
    cdef double lightest_skipped  # no correction that the trial skipped is lighter than this
    cdef bint hit_limit

    def __init__(self, Shares shares, orders, int64_t queue_limit, bint revisit, double penalty):
        self.shares = shares
        self.residual = Residual(shares, penalty)
        self.orders = orders
        self.ranks = np.argsort(orders, axis=1).astype(np.int32)
        self.queue_limit = queue_limit
        self.revisit = revisit
        self.lit_ranks = np.zeros(shares.num_detectors // 64 + 1, dtype=np.uint64)

    def __dealloc__(self):
        free(self.nodes)
        free(self.queue.entries)
        free(self.node_of_residual.slots)

    cdef int run(
        self, const IndexList* fired, int32_t order, int32_t beam, double ceiling
    ) except -1 nogil:
        cdef HeapEntry top
        cdef Node* node
        # Half of what the shot has left, so that narrower beams still get their turn.
        cdef int64_t reserve = self.operations_left // 2
        self.order = order
        self.beam = beam
        self.ceiling = ceiling - TIE_TOLERANCE
        self.start_from_root(fired)
        while self.queue.size:
            top = heap_pop(&self.queue)
            if top.key >= self.ceiling:
                break
            node = self.node(top.item)
            if node.expanded_to == SUPERSEDED:
                continue
            if node.num_lit - self.fewest_lit > beam:
                self.lightest_skipped = min(self.lightest_skipped, top.key)
                continue
            if node.num_lit < self.fewest_lit:
                self.fewest_lit = node.num_lit
                self.closest = top.item
                if node.num_lit == 0:
                    break
            if self.pushes >= self.queue_limit or self.operations_left < reserve:
                self.lightest_skipped = min(self.lightest_skipped, top.key)
                self.hit_limit = True
                break
            self.expand(top.item, top.key)
        return 0

    cdef int start_from_root(self, const IndexList* fired) except -1 nogil:
        cdef Node root = Node(
            key=0,
            weight=0,
            heuristic=0,
            expanded_to=UNEXPANDED,
            parent=-1,
            column=-1,
            depth=0,
            num_lit=fired.size,
        )
        cdef Py_ssize_t index
        for index in range(self.lit_ranks.shape[0]):
            self.lit_ranks[index] = self.residual.lit[index] = 0
        for index in range(fired.size):
            self.toggle(list_item(fired, index))
        self.residual.changed()
        for index in range(fired.size):
            root.key ^= zobrist_key(list_item(fired, index))
            root.heuristic += self.residual.around(list_item(fired, index)).share
        self.num_nodes = self.queue.size = self.pushes = self.current = self.closest = 0
        self.fewest_lit = root.num_lit
        self.lightest_skipped = INFINITY
        self.hit_limit = False
        table_clear(&self.node_of_residual)
        poll_signals(&self.steps, 16 * fired.size + self.lit_ranks.shape[0])
        return self.push(root)

    cdef int expand(self, int32_t index, double key) except -1 nogil:
        """Makes the node's next band of children, one for each column on its first lit detector."""
        cdef Node parent = self.node(index)[0]
        cdef double estimate = parent.weight + parent.heuristic
        cdef double band_end = key - estimate + BAND, next_band = INFINITY, reduced
        cdef int32_t block, place, slot, num_lit
        cdef uint64_t active
        self.move_to(index)
        cdef int32_t detector = self.first_lit()
        cdef const Neighbourhood* fixed = &self.shares.neighbourhoods[detector]
        self.residual.cover(detector)
        for block in range((fixed.num_slots + 63) >> 6):
            active = self.shares.active[fixed.first_active + block]
            while active:
                place = 64 * block + lowest_bit(active)
                active &= active - 1
                slot = fixed.first_slot + place
                reduced = self.shares.slot_weight[slot] - self.residual.covered_share[place]
                reduced = max(0.0, reduced)
                if reduced <= parent.expanded_to or estimate + reduced >= self.ceiling:
                    continue
                num_lit = (
                    parent.num_lit
                    + self.shares.slot_degree[slot]
                    - 2 * self.residual.covered_count[place]
                )
                if num_lit - self.fewest_lit > self.beam:
                    self.lightest_skipped = min(self.lightest_skipped, estimate + reduced)
                    continue
                # A child that waits for its band counts too, so the limit means what it would if
                # every child were pushed at once.
                self.pushes += parent.expanded_to == UNEXPANDED
                if reduced > band_end:
                    next_band = min(next_band, reduced)
                else:
                    self.operations_left -= cost_of_heuristic(fixed, num_lit)
                    self.make_child(index, self.shares.slot_column[slot], num_lit)
        self.node(index).expanded_to = band_end
        if next_band < INFINITY:
            heap_push(&self.queue, estimate + next_band, index)
        self.total_expansions += 1
        self.operations_left -= cost_of_heuristic(fixed, parent.num_lit)
        return poll_signals(&self.steps, fixed.num_slots)

    cdef int make_child(self, int32_t index, int32_t column, int32_t num_lit) except -1 nogil:
        """Queues the child, unless a twin with the same residual is at least as light."""
        cdef const Node* parent = self.node(index)
        cdef Node child = Node(
            key=parent.key ^ self.shares.column_keys[column],
            weight=parent.weight + self.shares.weights[column],
            heuristic=0,
            expanded_to=UNEXPANDED,
            parent=index,
            column=column,
            depth=parent.depth + 1,
            num_lit=num_lit,
        )
        cdef int32_t twin_index = table_get(&self.node_of_residual, child.key)
        cdef Node* twin
        if twin_index < 0:
            self.residual.heuristic_change(column, &child.heuristic)
            child.heuristic += parent.heuristic
            poll_signals(&self.steps, 64 + num_lit)
        else:
            twin = self.node(twin_index)
            if twin.weight <= child.weight + TIE_TOLERANCE:
                return 0
            child.heuristic = twin.heuristic
            if twin.expanded_to != UNEXPANDED and not self.revisit:
                self.lightest_skipped = min(self.lightest_skipped, child.weight + child.heuristic)
                return 0
            twin.expanded_to = SUPERSEDED
        if child.weight + child.heuristic < self.ceiling:
            self.push(child)
        return 0

    cdef inline int push(self, Node node) except -1 nogil:
        if self.num_nodes == self.node_capacity:
            self.nodes = <Node*>resized(self.nodes, (2 * self.node_capacity + 256) * sizeof(Node))
            self.node_capacity = 2 * self.node_capacity + 256
        self.nodes[checked(self.num_nodes, self.node_capacity)] = node
        table_set(&self.node_of_residual, node.key, self.num_nodes)
        heap_push(&self.queue, node.weight + node.heuristic, self.num_nodes)
        self.num_nodes += 1
        return 0

    cdef inline Node* node(self, int32_t index) noexcept nogil:
        return &self.nodes[checked(index, self.num_nodes)]

    cdef inline int32_t first_lit(self) noexcept nogil:
        cdef Py_ssize_t word = 0
        while not self.lit_ranks[word]:
            word += 1
        return self.orders[self.order, 64 * word + lowest_bit(self.lit_ranks[word])]

    cdef void move_to(self, int32_t target) noexcept nogil:
        """Makes the residual the target's, by flipping the columns on the path between the two."""
        cdef int32_t here = self.current, there = target
        if here == there:
            return
        while here != there:
            if self.node(here).depth > self.node(there).depth:
                here = self.cross_to_parent(here)
            else:
                there = self.cross_to_parent(there)
        self.current = target
        self.residual.changed()

    cdef inline int32_t cross_to_parent(self, int32_t index) noexcept nogil:
        cdef int32_t entry, column = self.node(index).column
        for entry in range(
            self.shares.column_starts[column], self.shares.column_starts[column + 1]
        ):
            self.toggle(self.shares.column_detectors[entry])
        self.steps += 4
        return self.node(index).parent

    cdef inline void toggle(self, int32_t detector) noexcept nogil:
        cdef int32_t rank = self.ranks[self.order, detector]
        self.residual.toggle(detector)
        self.lit_ranks[rank >> 6] ^= bit_of(rank)
