/* Inversion of the caller's uniforms. A look-up in the tree of masses decides nearly all of them.
 * One that is within rounding error of a boundary, as 0.75 is among four weights of 0.1, is looked
 * up in the exact prefix sums instead. */
#include "lib/base/error.h"
#include "lib/draw/locate.h"
#include "lib/draw/modes.h"
#include "lib/draw/prefix_sums.h"

/* For a uniform below this, a share that has underflowed to zero could matter. */
#define MIN_LOCATED_UNIFORM 0x1p-900

/* Reads masses, since a share can underflow. */
static uint32_t first_positive_item(const smp_residual *residual)
{
    uint32_t node = 0;
    for (unsigned height = smp_tree_height(residual->table); height-- > 0;) {
        node <<= smp_tree_bits(residual->table);
        while (smp_residual_mass(residual, height, node).amount == 0) node++;
    }
    return node;
}

static bool invert(const smp_residual *residual, const double *uniforms, size_t count,
                   uint32_t *out)
{
    smp_locate(residual, uniforms, count, MIN_LOCATED_UNIFORM, out);
    smp_prefix_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        if (uniforms[i] == 0) out[i] = first_positive_item(residual);
        if (out[i] != SMP_UNLOCATED) continue;
        if (!sums.stored && !smp_prefix_sums_init(&sums, residual)) return false;
        out[i] = (uint32_t)smp_prefix_sums_item_at(&sums, uniforms[i]);
    }
    if (sums.stored) smp_prefix_sums_free(&sums);
    return true;
}

smp_status smp_draw_uniforms(smp_candidates *candidates, const smp_request *request,
                             smp_sample *out, smp_error *error)
{
    if (smp_table_options_of(candidates->table)->method != SMP_METHOD_CDF) {
        return SMP_FAIL(error, SMP_ERR_UNSUPPORTED, "uniforms",
                        "inverting uniforms needs the method cdf; define the distribution with it");
    }
    const double *uniforms = request->uniforms;
    for (size_t i = 0; i < request->count; i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "uniforms", i,
                           "a uniform must be at least 0 and below 1, not %.17g", uniforms[i]);
    }
    const smp_residual *residual = smp_candidates_residual(candidates);
    return residual && invert(residual, uniforms, request->count, out->indices) ? SMP_OK
                                                                                : SMP_ERR_NOMEM;
}
