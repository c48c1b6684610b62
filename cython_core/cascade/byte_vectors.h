/* Saturating arithmetic on vectors of bytes. Every instruction set gives the same results.
 *
 * `Bytes` are the widest vectors that this build may use, with operations such as `bytes_add`.
 * Where those have more than 16 lanes, there are also `Narrow` ones, with `narrow_add`.
 */
#ifndef SINTERKIT_BYTE_VECTORS_H
#define SINTERKIT_BYTE_VECTORS_H

#include <string.h>

#include "common/portable.h"

/* `size` is the absolute value. It is unsigned, as are the operands of `min_size`, `max_size`,
 * `excess` (a - b, or 0) and `mean` (rounded up). `signed` negates a where b is negative.
 * Only `zip` mixes lanes: it interleaves one half of each block of 16 bytes. */
#define BYTE_OPERATIONS(P, V, ALL, ADD, SUBTRACT, XOR, MIN, SIZE, MIN_SIZE, MAX_SIZE, EXCESS,\
                        MEAN, SIGNED, IF_EQUAL, ZIP_LOW, ZIP_HIGH)                          \
    static inline V P##_load(const void *unaligned) {                                       \
        V loaded;                                                                           \
        memcpy(&loaded, unaligned, sizeof(V));                                              \
        return loaded;                                                                      \
    }                                                                                       \
    static inline V P##_all(int8_t a) { ALL; }                                              \
    static inline V P##_add(V a, V b) { ADD; }                                              \
    static inline V P##_subtract(V a, V b) { SUBTRACT; }                                    \
    static inline V P##_xor(V a, V b) { XOR; }                                              \
    static inline V P##_min(V a, V b) { MIN; }                                              \
    static inline V P##_size(V a) { SIZE; }                                                 \
    static inline V P##_min_size(V a, V b) { MIN_SIZE; }                                    \
    static inline V P##_max_size(V a, V b) { MAX_SIZE; }                                    \
    static inline V P##_excess(V a, V b) { EXCESS; }                                        \
    static inline V P##_mean(V a, V b) { MEAN; }                                            \
    static inline V P##_signed(V a, V b) { SIGNED; }                                        \
    static inline V P##_if_equal(V a, V b, V yes, V no) { IF_EQUAL; }                       \
    static inline V P##_zip_low(V a, V b) { ZIP_LOW; }                                      \
    static inline V P##_zip_high(V a, V b) { ZIP_HIGH; }

#if defined(__AVX512BW__)
#include <immintrin.h>
typedef __m512i Bytes;
BYTE_OPERATIONS(
    bytes, Bytes,
    return _mm512_set1_epi8(a),
    return _mm512_adds_epi8(a, b),
    return _mm512_subs_epi8(a, b),
    return _mm512_xor_si512(a, b),
    return _mm512_min_epi8(a, b),
    return _mm512_abs_epi8(a),
    return _mm512_min_epu8(a, b),
    return _mm512_max_epu8(a, b),
    return _mm512_subs_epu8(a, b),
    return _mm512_avg_epu8(a, b),
    return _mm512_mask_sub_epi8(a, _mm512_movepi8_mask(b), _mm512_setzero_si512(), a),
    return _mm512_mask_blend_epi8(_mm512_cmpeq_epi8_mask(a, b), no, yes),
    return _mm512_unpacklo_epi8(a, b),
    return _mm512_unpackhi_epi8(a, b))

#elif defined(__AVX2__)
#include <immintrin.h>
typedef __m256i Bytes;
BYTE_OPERATIONS(
    bytes, Bytes,
    return _mm256_set1_epi8(a),
    return _mm256_adds_epi8(a, b),
    return _mm256_subs_epi8(a, b),
    return _mm256_xor_si256(a, b),
    return _mm256_min_epi8(a, b),
    return _mm256_abs_epi8(a),
    return _mm256_min_epu8(a, b),
    return _mm256_max_epu8(a, b),
    return _mm256_subs_epu8(a, b),
    return _mm256_avg_epu8(a, b),
    return _mm256_sign_epi8(a, _mm256_or_si256(b, _mm256_set1_epi8(1))),
    return bytes_xor(no, _mm256_and_si256(_mm256_cmpeq_epi8(a, b), bytes_xor(yes, no))),
    return _mm256_unpacklo_epi8(a, b),
    return _mm256_unpackhi_epi8(a, b))

#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
typedef int8x16_t Bytes;
#define AS_UNSIGNED(OPERATION) \
    return vreinterpretq_s8_u8(OPERATION(vreinterpretq_u8_s8(a), vreinterpretq_u8_s8(b)))
BYTE_OPERATIONS(
    bytes, Bytes,
    return vdupq_n_s8(a),
    return vqaddq_s8(a, b),
    return vqsubq_s8(a, b),
    return veorq_s8(a, b),
    return vminq_s8(a, b),
    return vabsq_s8(a),
    AS_UNSIGNED(vminq_u8),
    AS_UNSIGNED(vmaxq_u8),
    AS_UNSIGNED(vqsubq_u8),
    AS_UNSIGNED(vrhaddq_u8),
    return vbslq_s8(vcltzq_s8(b), vnegq_s8(a), a),
    return vbslq_s8(vceqq_s8(a, b), yes, no),
    return vzip1q_s8(a, b),
    return vzip2q_s8(a, b))

#else
typedef struct { int8_t at[16]; } Bytes;
#define EACH_BYTE(VALUE) \
    Bytes out; for (int i = 0; i < 16; i++) out.at[i] = (int8_t)(VALUE); return out
#define SATURATED(X) ((X) < -128 ? -128 : (X) > 127 ? 127 : (X))
#define UNSIGNED(X) ((uint8_t)X.at[i])
BYTE_OPERATIONS(
    bytes, Bytes,
    EACH_BYTE(a),
    EACH_BYTE(SATURATED(a.at[i] + b.at[i])),
    EACH_BYTE(SATURATED(a.at[i] - b.at[i])),
    EACH_BYTE(a.at[i] ^ b.at[i]),
    EACH_BYTE(a.at[i] < b.at[i] ? a.at[i] : b.at[i]),
    EACH_BYTE(a.at[i] < 0 ? -a.at[i] : a.at[i]),
    EACH_BYTE(UNSIGNED(a) < UNSIGNED(b) ? UNSIGNED(a) : UNSIGNED(b)),
    EACH_BYTE(UNSIGNED(a) > UNSIGNED(b) ? UNSIGNED(a) : UNSIGNED(b)),
    EACH_BYTE(UNSIGNED(a) > UNSIGNED(b) ? UNSIGNED(a) - UNSIGNED(b) : 0),
    EACH_BYTE((UNSIGNED(a) + UNSIGNED(b) + 1) >> 1),
    EACH_BYTE(b.at[i] < 0 ? -a.at[i] : a.at[i]),
    EACH_BYTE(a.at[i] == b.at[i] ? yes.at[i] : no.at[i]),
    EACH_BYTE((i % 2 ? b : a).at[i / 2]),
    EACH_BYTE((i % 2 ? b : a).at[8 + i / 2]))
#endif

#define LANES ((int)sizeof(Bytes))
#define NARROW_LANES 16

#if defined(__AVX2__)
#define HAS_NARROW_VECTORS
typedef __m128i Narrow;
BYTE_OPERATIONS(
    narrow, Narrow,
    return _mm_set1_epi8(a),
    return _mm_adds_epi8(a, b),
    return _mm_subs_epi8(a, b),
    return _mm_xor_si128(a, b),
    return _mm_min_epi8(a, b),
    return _mm_abs_epi8(a),
    return _mm_min_epu8(a, b),
    return _mm_max_epu8(a, b),
    return _mm_subs_epu8(a, b),
    return _mm_avg_epu8(a, b),
    return _mm_sign_epi8(a, _mm_or_si128(b, _mm_set1_epi8(1))),
    return _mm_blendv_epi8(no, yes, _mm_cmpeq_epi8(a, b)),
    return _mm_unpacklo_epi8(a, b),
    return _mm_unpackhi_epi8(a, b))
#endif

#endif
