/* Short loops over bits and bytes, in the widest vectors that this build may use.
 *
 * Their inputs are small and irregular, so what counts is to start fast and seldom branch.
 */
#ifndef SINTERKIT_SCANS_H
#define SINTERKIT_SCANS_H

#include <stddef.h>

#include "cascade/byte_vectors.h"

#define SCAN_SLACK 16 /* a function that lists may write so many entries past those that it counts */

/* A row of bits is a whole number of chunks, and is aligned to one. */
#if defined(__AVX512BW__)
typedef __m512i Chunk;
static inline Chunk chunk_xor(Chunk a, Chunk b) { return _mm512_xor_si512(a, b); }
static inline Chunk chunk_and(Chunk a, Chunk b) { return _mm512_and_si512(a, b); }
static inline Chunk chunk_or(Chunk a, Chunk b) { return _mm512_or_si512(a, b); }
static inline uint64_t nonzero_bytes(Chunk a) { return _mm512_test_epi8_mask(a, a); }

/* A bit for each of 64 bytes that is at most the bar. */
static inline uint64_t bytes_up_to(const uint8_t *bytes, uint8_t bar) {
    return _mm512_cmple_epu8_mask(bytes_load(bytes), bytes_all((int8_t)bar));
}

#elif defined(__AVX2__)
typedef __m256i Chunk;
static inline Chunk chunk_xor(Chunk a, Chunk b) { return _mm256_xor_si256(a, b); }
static inline Chunk chunk_and(Chunk a, Chunk b) { return _mm256_and_si256(a, b); }
static inline Chunk chunk_or(Chunk a, Chunk b) { return _mm256_or_si256(a, b); }
static inline uint32_t zero_bytes(Chunk a) {
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, bytes_all(0)));
}
static inline uint64_t nonzero_bytes(Chunk a) { return (uint32_t)~zero_bytes(a); }

static inline uint64_t bytes_up_to(const uint8_t *bytes, uint8_t bar) {
    uint64_t high = zero_bytes(bytes_excess(bytes_load(bytes + 32), bytes_all((int8_t)bar)));
    return high << 32 | zero_bytes(bytes_excess(bytes_load(bytes), bytes_all((int8_t)bar)));
}

#else
typedef struct { uint64_t at[4]; } Chunk;
#define EACH_WORD(VALUE) Chunk out; for (int i = 0; i < 4; i++) out.at[i] = VALUE; return out
static inline Chunk chunk_xor(Chunk a, Chunk b) { EACH_WORD(a.at[i] ^ b.at[i]); }
static inline Chunk chunk_and(Chunk a, Chunk b) { EACH_WORD(a.at[i] & b.at[i]); }
static inline Chunk chunk_or(Chunk a, Chunk b) { EACH_WORD(a.at[i] | b.at[i]); }

/* Compilers use vectors for the comparisons, and a product packs eight of their results. */
static inline uint64_t some_bytes_up_to(const uint8_t *bytes, int count, uint8_t bar) {
    uint8_t is_low[64];
    uint64_t bits = 0, eight;
    for (int at = 0; at < count; at++) is_low[at] = bytes[at] <= bar;
    for (int at = 0; at < count; at += 8) {
        memcpy(&eight, is_low + at, 8);
        bits |= eight * 0x0102040810204080ULL >> 56 << at;
    }
    return bits;
}
static inline uint64_t nonzero_bytes(Chunk a) {
    return (uint32_t)~some_bytes_up_to((const uint8_t *)a.at, 32, 0);
}
static inline uint64_t bytes_up_to(const uint8_t *bytes, uint8_t bar) {
    return some_bytes_up_to(bytes, 64, bar);
}
#endif

#define CHUNK_BITS (8 * (int)sizeof(Chunk))

static uint16_t PLACES_IN_BYTE[256][8];
static uint8_t BITS_IN_BYTE[256];
static uint8_t LONE_BITS[8][2 * sizeof(Chunk)]; /* each bit, in the middle of zeros */

static void prepare_scans(void) {
    for (int byte = 0; byte < 256; byte++) {
        BITS_IN_BYTE[byte] = 0;
        for (int bit = 0; bit < 8; bit++)
            if (byte >> bit & 1) PLACES_IN_BYTE[byte][BITS_IN_BYTE[byte]++] = (uint16_t)bit;
    }
    for (int bit = 0; bit < 8; bit++) LONE_BITS[bit][sizeof(Chunk)] = (uint8_t)(1 << bit);
}

static inline Chunk chunk_zero(void) {
    Chunk zero;
    memset(&zero, 0, sizeof(Chunk));
    return zero;
}

/* A vector cannot be read soon after one word of it was written, so bits are flipped by chunk. */
static inline void flip_in_row(Chunk *row, size_t bit) {
    Chunk lone;
    memcpy(&lone, &LONE_BITS[bit % 8][sizeof(Chunk) - bit / 8 % sizeof(Chunk)], sizeof(Chunk));
    row[bit / CHUNK_BITS] = chunk_xor(row[bit / CHUNK_BITS], lone);
}

static inline void xor_row(Chunk *target, const Chunk *source, ptrdiff_t chunks) {
    ptrdiff_t at = 0;
    do target[at] = chunk_xor(target[at], source[at]);
    while (++at < chunks);
}

static inline ptrdiff_t list_set_bits(const Chunk *row, ptrdiff_t chunks, uint16_t *places) {
    uint16_t *next = places, eight[8];
    for (ptrdiff_t chunk = 0; chunk < chunks; chunk++)
        for (uint64_t bytes = nonzero_bytes(row[chunk]); bytes; bytes &= bytes - 1) {
            ptrdiff_t at = chunk * (ptrdiff_t)sizeof(Chunk) + sinterkit_lowest_bit(bytes);
            uint8_t byte = ((const uint8_t *)row)[at];
            for (int i = 0; i < 8; i++) eight[i] = (uint16_t)(PLACES_IN_BYTE[byte][i] + 8 * at);
            memcpy(next, eight, sizeof(eight));
            next += BITS_IN_BYTE[byte];
        }
    return next - places;
}

/* Lists `first` plus the place of each set bit, and returns their number. */
static inline ptrdiff_t list_word(uint64_t bits, int32_t first, int32_t *places) {
    int32_t *next = places;
#if defined(__AVX512BW__)
    __m512i sixteen = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    for (int at = 0; at < 64; at += 16) {
        __m512i all = _mm512_add_epi32(sixteen, _mm512_set1_epi32(first + at));
        _mm512_storeu_si512(next, _mm512_mask_compress_epi32(all, (__mmask16)(bits >> at), all));
        next += sinterkit_count_bits((uint16_t)(bits >> at));
    }
#else
    for (; bits; bits &= bits - 1) *next++ = first + sinterkit_lowest_bit(bits);
#endif
    return next - places;
}

/* A bit for each of up to 64 words. */
static inline uint64_t nonzero_words(const uint64_t *words, ptrdiff_t count) {
    uint64_t bits = 0;
    ptrdiff_t at = 0;
#if defined(__AVX512BW__)
    for (; at + 8 <= count; at += 8)
        bits |= (uint64_t)_mm512_test_epi64_mask(bytes_load(words + at), bytes_all(-1)) << at;
#endif
    for (; at < count; at++) bits |= (uint64_t)(words[at] != 0) << at;
    return bits;
}

/* Transposes 16 vectors, each block of 16 bytes by itself. Four perfect shuffles do that. */
static inline void transpose_blocks(Bytes rows[16]) {
    Bytes mixed[16];
    for (int round = 0; round < 4; round++) {
        for (int row = 0; row < 8; row++) {
            mixed[2 * row] = bytes_zip_low(rows[row], rows[row + 8]);
            mixed[2 * row + 1] = bytes_zip_high(rows[row], rows[row + 8]);
        }
        for (int row = 0; row < 16; row++) rows[row] = mixed[row];
    }
}

/* Turns 16 rows of LANES bytes into rows of 16 bytes: at least the first `wanted` of them. */
static inline void transpose_bytes(
    int8_t *to, size_t to_stride, const int8_t *from, size_t stride, ptrdiff_t wanted
) {
    Bytes rows[16];
    for (int row = 0; row < 16; row++) rows[row] = bytes_load(from + row * stride);
    transpose_blocks(rows);
    for (int block = 0; block < LANES && block < wanted; block += 16)
        for (int row = 0; row < 16; row++)
            memcpy(to + (block + row) * to_stride, (const int8_t *)&rows[row] + block, 16);
}

#endif
