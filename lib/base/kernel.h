/* Choosing the instructions that batches run on. */
#ifndef LIB_BASE_KERNEL_H
#define LIB_BASE_KERNEL_H

#include "sampler.h"

#define SMP_KERNEL_COUNT (SMP_KERNEL_AVX512 + 1)

/* A vector kernel stands inside `#ifdef SMP_X86` and marks each of its functions with one of these,
 * so that one binary runs on every CPU. */
#if defined(__x86_64__) && defined(__GNUC__)
#define SMP_X86
#define SMP_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define SMP_AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2,popcnt")))
#endif

/* For code that several kernels share. Each compiles it with its own instructions, and a function
 * passed to it is called directly. */
#define SMP_INLINE __attribute__((always_inline)) static inline

#define SMP_RARELY(condition) __builtin_expect(!!(condition), 0)

/* Sets *chosen to a kernel that this CPU has, never SMP_KERNEL_AUTO, or refuses `wanted`. */
SMP_MUST_USE smp_status smp_kernel_choose(smp_kernel wanted, smp_kernel *chosen, smp_error *error);

#endif
