#include "lib/base/kernel.h"

#include "lib/base/error.h"

bool smp_kernel_available(smp_kernel kernel)
{
    switch (kernel) {
    case SMP_KERNEL_AUTO:
    case SMP_KERNEL_PORTABLE: return true;
#ifdef SMP_X86
    case SMP_KERNEL_AVX512:
        if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512dq") ||
            !__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512vl")) {
            return false;
        }
        __attribute__((fallthrough));
    case SMP_KERNEL_AVX2:
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
               __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
#endif
    default: return false;
    }
}

smp_kernel smp_kernel_best(void)
{
    if (smp_kernel_available(SMP_KERNEL_AVX512)) return SMP_KERNEL_AVX512;
    return smp_kernel_available(SMP_KERNEL_AVX2) ? SMP_KERNEL_AVX2 : SMP_KERNEL_PORTABLE;
}

smp_status smp_kernel_choose(smp_kernel wanted, smp_kernel *chosen, smp_error *error)
{
    if ((unsigned)wanted >= SMP_KERNEL_COUNT) {
        return SMP_FAIL(error, SMP_ERR_ARGUMENT, "kernel",
                        "kernel must be one of smp_kernel's values");
    }
    if (!smp_kernel_available(wanted)) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "kernel",
                        "this CPU lacks the kernel's instructions; let it be chosen automatically");
    }
    *chosen = wanted == SMP_KERNEL_AUTO ? smp_kernel_best() : wanted;
    return SMP_OK;
}
