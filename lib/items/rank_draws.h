/* Drawing positions of a ranking, some of which may be taken out. */
#ifndef LIB_ITEMS_RANK_DRAWS_H
#define LIB_ITEMS_RANK_DRAWS_H

#include "lib/items/ranking.h"

/* The positions that have a positive weight and are not taken out. */
typedef struct smp_remaining {
    const smp_ranking *ranking;
    smp_btree_edit taken; /* positions as the items, in rising order */
    smp_stop stop;
    size_t drawn;
} smp_remaining;

smp_remaining smp_remaining_of(const smp_ranking *ranking);
void smp_remaining_free(smp_remaining *remaining);

size_t smp_remaining_count(const smp_remaining *remaining);

/* The position of the best that remains for `nth` = 0, of the next for 1, and so on. */
size_t smp_remaining_position(const smp_remaining *remaining, size_t nth);

/* Takes any position out, unless it does not remain. False if memory runs out. */
SMP_MUST_USE bool smp_remaining_take(smp_remaining *remaining, size_t position);

/* As smp_ranking_mass(), for all that remain. Nothing is subtracted, so nothing cancels. */
double smp_remaining_mass(const smp_remaining *remaining, double reference);

void smp_remaining_envelope(const smp_remaining *remaining, smp_envelope *out);

typedef struct smp_groups {
    size_t count;
    size_t size;
    size_t distinct; /* the first so many of a group differ; no more than remain, and at least 1 */
} smp_groups;

/* Fills `out` with positions. Each group is a function of the seed and of its own place in the
 * stream, and a larger group extends a smaller one. What remains is the same afterwards, unless
 * memory runs out, which gives false. `of_all` is the envelope of the ranking with none taken out,
 * or NULL. */
SMP_MUST_USE bool smp_remaining_draw(smp_remaining *remaining, const smp_envelope *of_all,
                                     smp_rng rng, smp_groups groups, uint32_t *out);

#endif
