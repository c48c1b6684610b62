/* Layered min-sum belief propagation on a model's parts, one shot to each byte of a vector.
 *
 * The detectors check only the parts, which spares the graph the short loops that pairs would make.
 * After each pass, a pair lowers the prior of one of its parts as far as the detectors suspect the
 * other. The rewriting is that of GARI (Maan et al., arXiv:2510.14060), with a cheaper coupling
 * that stores no message per pair.
 *
 * It uses only the operations of byte_vectors.h. So a shot's beliefs depend on neither the
 * instruction set nor the other shots.
 */
#ifndef SINTERKIT_MIN_SUM_H
#define SINTERKIT_MIN_SUM_H

#include <stddef.h>

#include "cascade/byte_vectors.h"

#define MOST_LANES 64
#define NOISE_ROWS 256

typedef struct { int32_t part, weight; } Partner; /* the other part of a pair; the pair's weight */
typedef struct { int32_t first, end; } Range;

/* Beliefs are weights: the lower, the likelier. Arrays of vectors are aligned to 64 bytes. */
typedef struct {
    int32_t num_parts, passes;
    int32_t lanes;     /* of each vector: LANES or NARROW_LANES */
    int32_t period;    /* the priors are brought up to date after every so many passes, */
    int32_t phase;     /* from this one on, and after the last */
    int8_t soft_range; /* two weights closer than this add up to a lighter one */
    int8_t damping;    /* 6 or 7 eighths of a message are kept. At 8, it is nearly sum-product's */
    Range rows;
    const int32_t *row_starts, *row_parts, *partner_starts;
    const Partner *partners;
    const int8_t *alone;  /* each part's weight as an error by itself */
    const int8_t *merged; /* and as any of the errors that contain it */
    /* Unless null, these stand in for the last two and for the partners' weights: a vector for each
     * column, and one for each part. `partner_pairs` has the column of each partner's pair. */
    const int8_t *own_alone, *own_merged;
    const int32_t *partner_pairs;
    const int8_t *noise;  /* unless null, added to priors: NOISE_ROWS vectors, MOST_LANES bytes apart */
    uint32_t salt;        /* deals them out to the parts in another way */
    int8_t *signs;        /* a vector per row: -1 where its detector fired, else 0 */
    int8_t *messages;     /* a vector per entry */
    int8_t *current;      /* a vector per part, like the next three: its latest belief */
    int8_t *costs;        /* what it costs a pair to flip the part */
    int8_t *priors;       /* out: the part's weight, given its partners */
    int8_t *beliefs;      /* out: a running mean of `current`, which would swing */
    int8_t *num_lit;      /* out, unless null: the rows that `current` leaves lit, less 128 */
} MinSum;

static inline size_t noise_place(const MinSum *job, int32_t part) {
    uint32_t mixed = ((uint32_t)part + job->salt) * 2654435761u;
    return ((mixed ^ mixed >> 15) * 2246822519u >> 24) * MOST_LANES;
}

#define V Bytes
#define F(NAME) bytes_##NAME
#include "cascade/min_sum_loops.h"
#undef V
#undef F

#ifdef HAS_NARROW_VECTORS
#define V Narrow
#define F(NAME) narrow_##NAME
#include "cascade/min_sum_loops.h"
#undef V
#undef F
#else
#define narrow_propagate bytes_propagate
#endif

/* Weighs each part together with its pairs, from the lanes' own weights of the columns. */
static void merge_own_weights(const MinSum *given, int8_t *merged) {
    const MinSum job = *given;
    const Bytes *alone = (const Bytes *)job.own_alone, range = bytes_all(job.soft_range);
    for (int32_t part = 0; part < job.num_parts; part++) {
        Bytes weight = alone[part];
        for (int32_t at = job.partner_starts[part]; at < job.partner_starts[part + 1]; at++)
            weight = bytes_either_size(weight, alone[job.partner_pairs[at]], range);
        ((Bytes *)merged)[part] = weight;
    }
}

static inline void propagate_beliefs(const MinSum *job) {
    if (job->lanes == LANES) bytes_propagate(job);
    else narrow_propagate(job);
}

#endif
