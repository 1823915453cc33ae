/* Works in integers, so that an expectation that is a whole number is met exactly at any count.
 * A stratum is as long as the sum of the weights, and an item `count` times its weight. */
#include "lib/draw/systematic.h"

#include "lib/draw/dyadic.h"
#include "lib/draw/shares.h"
#include "lib/draw/stream.h"
#include "lib/random/source.h"

/* The shares then sum to about 2^120, which leaves room for a sign and for a few strata more. */
#define FRACTION_BITS 119

typedef __int128_t length;

typedef struct comb {
    uint64_t seed, count;
    smp_spread spread;
    length stratum;
    double pointers_a_share;

    uint64_t whole_strata; /* that the items so far cover, */
    length covered;        /* and how much of the next one, */
    length pointer;        /* whose pointer stands here */
} comb;

static length length_of(double share)
{
    smp_dyadic parts = smp_dyadic_of(share);
    int shift = parts.exponent + FRACTION_BITS;
    if (shift >= 0) return (length)parts.mantissa << shift;
    return shift > -64 ? parts.mantissa >> -shift : 0;
}

static void place_pointer(comb *self)
{
    smp_source source = {self->seed, self->whole_strata, .purpose = SMP_PURPOSE_POINTER};
    __uint128_t fraction = smp_source_bits(&source);
    self->pointer = (length)(fraction * (uint64_t)(self->stratum >> 64) +
                             (fraction * (uint64_t)self->stratum >> 64));
}

static comb comb_over(const smp_table *table, uint64_t seed, smp_spread spread, uint64_t count)
{
    comb self = {.seed = seed, .count = count, .spread = spread};
    double shares[SMP_CHUNK];
    for (size_t first = 0, got; (got = smp_read_shares(table, first, shares)) > 0; first += got) {
        for (size_t i = 0; i < got; i++) self.stratum += length_of(shares[i]);
    }
    self.pointers_a_share = (double)count * (double)length_of(1) / (double)self.stratum;
    place_pointer(&self);
    return self;
}

/* Lays down the next item, and returns how many pointers fall on it. Its length has up to 174 bits,
 * but taking off a rough quotient leaves a few strata at most, which wrapping arithmetic finds. */
static uint64_t lay(comb *self, double share)
{
    uint64_t strata = (uint64_t)(int64_t)(share * self->pointers_a_share);
    bool was_passed = self->covered > self->pointer;
    self->covered +=
        (length)((__uint128_t)length_of(share) * self->count - (__uint128_t)self->stratum * strata);
    for (; self->covered < 0; strata--) self->covered += self->stratum;
    for (; self->covered >= self->stratum; strata++) self->covered -= self->stratum;

    self->whole_strata += strata;
    if (self->spread == SMP_SPREAD_STRATIFIED && strata > 0) place_pointer(self);
    return strata + (self->covered > self->pointer) - was_passed;
}

void smp_systematic_counts(const smp_table *table, uint64_t seed, smp_spread spread, uint64_t count,
                           uint64_t *counts)
{
    comb self = comb_over(table, seed, spread, count);
    double shares[SMP_CHUNK];
    for (size_t first = 0, got; (got = smp_read_shares(table, first, shares)) > 0; first += got) {
        for (size_t i = 0; i < got; i++) counts[first + i] = lay(&self, shares[i]);
    }
}

void smp_systematic_items(const smp_table *table, uint64_t seed, smp_spread spread, size_t count,
                          uint32_t *out)
{
    comb self = comb_over(table, seed, spread, count);
    double shares[SMP_CHUNK];
    for (size_t first = 0, got; (got = smp_read_shares(table, first, shares)) > 0; first += got) {
        for (size_t i = 0; i < got; i++) {
            for (uint64_t hits = lay(&self, shares[i]); hits > 0; hits--) {
                *out++ = (uint32_t)(first + i);
            }
        }
    }
}
