/* Which of the cascade's builds for x86-64 this CPU can run. setup.py has their flags. */
#ifndef SINTERKIT_INSTRUCTION_SETS_H
#define SINTERKIT_INSTRUCTION_SETS_H

#include "common/portable.h"

#if !defined(__x86_64__) && !defined(_M_X64)
static inline int sinterkit_has_avx2(void) { return 0; }
static inline int sinterkit_has_avx512(void) { return 0; }

#elif defined(_MSC_VER)
/* The CPU must have the features, and the operating system must save their registers. */
static inline int sinterkit_has(unsigned features, unsigned registers) {
    int words[4];
    __cpuid(words, 0);
    if (words[0] < 7) return 0;
    __cpuid(words, 1);
    if (!(words[2] >> 27 & 1) || (_xgetbv(0) & registers) != registers) return 0;
    __cpuidex(words, 7, 0);
    return (words[1] & features) == features;
}
static inline int sinterkit_has_avx2(void) { return sinterkit_has(1u << 3 | 1u << 5 | 1u << 8, 0x06); }
static inline int sinterkit_has_avx512(void) {
    return sinterkit_has_avx2() && sinterkit_has(3u << 16 | 1u << 28 | 3u << 30, 0xE6);
}

#else
static inline int sinterkit_has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
           && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
}
static inline int sinterkit_has_avx512(void) {
    return sinterkit_has_avx2() && __builtin_cpu_supports("avx512bw")
           && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}
#endif

#endif
