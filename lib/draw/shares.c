#include "lib/draw/shares.h"

#include <math.h>

size_t smp_read_shares(const smp_table *table, size_t first, double shares[SMP_CHUNK])
{
    smp_mass total = smp_tree_mass(table, smp_tree_height(table), 0);
    double unit = ldexp(1, -ilogb(total.amount));
    size_t left = smp_tree_width(table, 0) - first, got = 0;

    for (size_t node = first >> smp_tree_bits(table); got < left && got < SMP_CHUNK; node++) {
        smp_mass own_unit = {unit, smp_tree_mass(table, 1, node).level};
        double factor = smp_mass_at(table, own_unit, total.level), own[SMP_MAX_FANOUT];
        size_t children = smp_tree_shares(table, 1, node, own);
        for (size_t i = 0; i < children; i++) shares[got + i] = own[i] * factor;
        got += children;
    }
    return got;
}
