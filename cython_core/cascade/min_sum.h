/* Layered min-sum belief propagation on a model's parts, one shot to each byte of a vector.
 *
 * The detectors check only the parts, which spares the graph the short loops that pairs would make.
 * After each pass, a pair lowers the prior of one of its parts as far as the detectors suspect the
 * other. The rewriting is that of GARI (Maan et al., arXiv:2510.14060), with a cheaper coupling
 * that stores no message per pair.
 *
 * Every path is the same function over the operations of byte_vectors.h. So a shot's beliefs depend
 * on neither the path nor the other shots.
 */
#ifndef SINTERKIT_MIN_SUM_H
#define SINTERKIT_MIN_SUM_H

#include "cascade/byte_vectors.h"

#define MOST_LANES 64
#define NOISE_ROWS 256

typedef struct { int32_t part, weight; } Partner; /* the other part of a pair; the pair's weight */
typedef struct { int32_t first, end; } Range;

/* Beliefs are weights: the lower, the likelier. Arrays of vectors are aligned to 64 bytes. */
typedef struct {
    int32_t num_parts, passes;
    int32_t period;    /* the priors are brought up to date after every so many passes */
    int8_t soft_range; /* two weights closer than this add up to a lighter one */
    int8_t damping;    /* 6 or 7 eighths of a message are kept. At 8, it is nearly sum-product's */
    Range rows;
    Range checked[2]; /* the parts that those rows touch, in two runs, but for strays */
    Range nearby[2];  /* those parts and their partners */
    int32_t num_strays;
    const int32_t *strays, *row_starts, *row_parts, *partner_starts;
    const Partner *partners;
    const int8_t *alone;  /* each part's weight as an error by itself */
    const int8_t *merged; /* and as any of the errors that contain it */
    /* Unless null, these stand in for the last two and for the partners' weights: a vector for each
     * column, and one for each part. `partner_pairs` has the column of each partner's pair. */
    const int8_t *own_alone, *own_merged;
    const int32_t *partner_pairs;
    const int8_t *noise;  /* added to priors: NOISE_ROWS vectors, MOST_LANES bytes apart */
    uint32_t salt;        /* deals them out to the parts in another way */
    int8_t *signs;        /* a vector per row: -1 where its detector fired, else 0 */
    int8_t *messages;     /* a vector per entry */
    int8_t *incoming;     /* a vector per entry of the longest row */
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

#define EACH_PART(RANGES)           \
    for (int run = 0; run < 2; run++) \
        for (int32_t part = RANGES[run].first, end = RANGES[run].end; part < end; part++)

#define MIN_SUM_PATH(P, V, TARGET)                                                                \
    /* Short loops make the plain minimum overconfident. */                                       \
    TARGET static inline V P##_damp(V size, int damping) {                                        \
        V six_eighths = P##_mean(P##_mean(size, P##_all(0)), size);                               \
        return damping == 8 ? size : damping == 7 ? P##_mean(size, six_eighths) : six_eighths;    \
    }                                                                                             \
    /* The weight of either of two errors: -ln(exp(-a) + exp(-b)), as a straight line. */         \
    TARGET static inline V P##_either(V a, V b, V range) {                                        \
        V overlap = P##_excess(range, P##_size(P##_subtract(a, b))), zero = P##_all(0);           \
        return P##_subtract(P##_min(a, b), P##_mean(P##_mean(overlap, zero), zero));              \
    }                                                                                             \
    /* The same for sizes, which stop at zero. In place of a minimum, it gives sum-product. */    \
    TARGET static inline V P##_either_size(V a, V b, V range) {                                   \
        V least = P##_min_size(a, b), zero = P##_all(0);                                          \
        V overlap = P##_excess(range, P##_excess(P##_max_size(a, b), least));                     \
        return P##_excess(least, P##_mean(P##_mean(overlap, zero), zero));                        \
    }                                                                                             \
    TARGET static inline void P##_visit(const MinSum *job, int32_t row, int first_pass) {         \
        const int32_t *parts = job->row_parts + job->row_starts[row];                             \
        size_t count = job->row_starts[row + 1] - job->row_starts[row], end = job->num_parts;     \
        V *messages = (V *)job->messages + job->row_starts[row];                                  \
        V *current = (V *)job->current, *incoming = (V *)job->incoming;                           \
        V sign = ((const V *)job->signs)[row], least = P##_all(127), second = least;              \
        const int is_soft = job->damping == 8;                                                    \
        V range = P##_all(job->soft_range);                                                       \
        for (size_t entry = 0; entry < count; entry++) {                                          \
            V belief = current[sinterkit_checked(parts[entry], end)];                             \
            if (!first_pass) belief = P##_subtract(belief, messages[entry]);                      \
            incoming[entry] = belief;                                                             \
            sign = P##_xor(sign, belief);                                                         \
            V larger = P##_max_size(least, P##_size(belief));                                     \
            second = is_soft ? P##_either_size(second, larger, range)                             \
                             : P##_min_size(second, larger);                                      \
            least = P##_min_size(least, P##_size(belief));                                        \
        }                                                                                         \
        V all = is_soft ? P##_either_size(least, second, range) : least;                          \
        V to_others = P##_signed(P##_damp(all, job->damping), sign);                              \
        V to_least = P##_signed(P##_damp(second, job->damping), sign);                            \
        for (size_t entry = 0; entry < count; entry++) {                                          \
            V belief = incoming[entry];                                                           \
            V message = P##_if_equal(P##_size(belief), least, to_least, to_others);               \
            V updated = current[parts[entry]] = P##_add(belief, P##_signed(message, belief));     \
            /* Only what was added may be taken out again, or saturated beliefs wear down. */     \
            messages[entry] = P##_subtract(updated, belief);                                      \
        }                                                                                         \
    }                                                                                             \
    TARGET static inline V P##_weight(const int8_t *own, const int8_t *shared, int32_t column) {  \
        return own ? ((const V *)own)[column] : P##_all(shared[column]);                          \
    }                                                                                             \
    TARGET static inline void P##_couple(const MinSum *job, int first_pass) {                     \
        V *current = (V *)job->current, *costs = (V *)job->costs, *priors = (V *)job->priors;     \
        V *beliefs = (V *)job->beliefs, range = P##_all(job->soft_range), top = P##_all(-128);    \
        const int32_t *starts = job->partner_starts, *pairs = job->partner_pairs;                 \
        const int8_t *own = job->own_alone;                                                       \
        const Partner *partners = job->partners;                                                  \
        /* However sure the detectors are, some other error could flip the part instead. */       \
        EACH_PART(job->checked) if (starts[part] < starts[part + 1]) {                            \
            V evidence = P##_subtract(current[part], priors[part]);                               \
            V size = P##_min_size(P##_size(evidence), P##_weight(job->own_merged, job->merged, part)); \
            costs[part] = P##_signed(size, evidence);                                             \
        }                                                                                         \
        EACH_PART(job->checked) {                                                                 \
            V belief = current[part];                                                             \
            if (starts[part] < starts[part + 1]) {                                                \
                V prior = P##_weight(own, job->alone, part);                                      \
                for (int32_t at = starts[part], stop = starts[part + 1]; at < stop; at++) {       \
                    V pair = own ? ((const V *)own)[pairs[at]] : P##_all((int8_t)partners[at].weight); \
                    pair = P##_add(pair, costs[sinterkit_checked(partners[at].part, job->num_parts)]); \
                    prior = P##_either(prior, pair, range);                                       \
                }                                                                                 \
                prior = P##_add(prior, P##_load(job->noise + noise_place(job, part)));            \
                current[part] = belief = P##_add(P##_subtract(belief, priors[part]), prior);      \
                priors[part] = prior;                                                             \
            }                                                                                     \
            if (!first_pass) /* flipping the top bit makes the unsigned mean a signed one */      \
                belief = P##_xor(top, P##_mean(P##_xor(top, belief), P##_xor(top, beliefs[part]))); \
            beliefs[part] = belief;                                                               \
        }                                                                                         \
    }                                                                                             \
    TARGET static inline void P##_count_lit(const MinSum *job) {                                  \
        V count = P##_all(-128), one = P##_all(1), positive = P##_all(127);                       \
        for (int32_t row = job->rows.first; row < job->rows.end; row++) {                         \
            V sign = ((const V *)job->signs)[row];                                                \
            for (int32_t at = job->row_starts[row]; at < job->row_starts[row + 1]; at++)          \
                sign = P##_xor(sign, ((const V *)job->current)[job->row_parts[at]]);              \
            count = P##_add(count, P##_min_size(P##_excess(sign, positive), one));                \
        }                                                                                         \
        *(V *)job->num_lit = count;                                                               \
    }                                                                                             \
    TARGET static void P##_propagate(const MinSum *job) {                                         \
        V *current = (V *)job->current, *costs = (V *)job->costs, *priors = (V *)job->priors;     \
        EACH_PART(job->nearby) {                                                                  \
            V noise = P##_load(job->noise + noise_place(job, part));                              \
            V merged = P##_weight(job->own_merged, job->merged, part);                            \
            current[part] = priors[part] = P##_add(merged, noise);                                \
            costs[part] = P##_all(0);                                                             \
        }                                                                                         \
        for (int32_t stray = 0; stray < job->num_strays; stray++)                                 \
            current[job->strays[stray]] = P##_weight(job->own_merged, job->merged, job->strays[stray]); \
        for (int32_t row = job->rows.first; row < job->rows.end; row++) P##_visit(job, row, 1);   \
        P##_couple(job, 1);                                                                       \
        for (int pass = 1; pass < job->passes; pass++) {                                          \
            for (int32_t step = 0; step < job->rows.end - job->rows.first; step++)                \
                P##_visit(job, pass & 1 ? job->rows.end - 1 - step : job->rows.first + step, 0);  \
            if ((job->passes - 1 - pass) % job->period == 0) P##_couple(job, 0);                  \
        }                                                                                         \
        if (job->num_lit) P##_count_lit(job);                                                     \
    }

MIN_SUM_PATH(portable, Bytes, )
#if SINTERKIT_X86
MIN_SUM_PATH(avx2, __m256i, SINTERKIT_AVX2)
MIN_SUM_PATH(avx512, __m512i, SINTERKIT_AVX512)
#elif SINTERKIT_NEON
MIN_SUM_PATH(neon, int8x16_t, )
#endif

typedef struct {
    const char *name;
    int lanes;
    void (*propagate)(const MinSum *);
} MinSumPath;

/* Lists the paths that this CPU can take, the fastest first, and returns their number. */
static int min_sum_paths(MinSumPath paths[3]) {
    int count = 0;
#if SINTERKIT_X86
    if (sinterkit_has_avx512()) paths[count++] = (MinSumPath){"avx512", 64, avx512_propagate};
    if (sinterkit_has_avx2()) paths[count++] = (MinSumPath){"avx2", 32, avx2_propagate};
#elif SINTERKIT_NEON
    paths[count++] = (MinSumPath){"neon", 16, neon_propagate};
#endif
    paths[count++] = (MinSumPath){"portable", 16, portable_propagate};
    return count;
}

#endif
