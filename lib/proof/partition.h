/* Branch and bound over a formula's support (Moore 1966; for sampling, Sainudiin and York 2013).
 *
 * The user adds boxes that cover what it cares about, and gives a function that says of each box
 * what splitting it could gain. Refining splits the boxes with the largest gaps until all gaps
 * together are small. Unlike reading the formula at chosen points, this cannot miss a hump. It uses
 * no randomness and counts its work, so every machine gets the same boxes. */
#ifndef LIB_PROOF_PARTITION_H
#define LIB_PROOF_PARTITION_H

#include "lib/proof/box.h"

/* The most mass that may lie where nothing can be drawn, as a share of all. */
#define SMP_MAX_UNREACHED 1e-6

/* The most that rounding errors may change, likewise. */
#define SMP_MAX_NOISE 0x1p-9

/* What checking a sampler against its formula has found. */
typedef enum smp_verdict { SMP_PROVED, SMP_REFUTED, SMP_UNDECIDED } smp_verdict;

typedef struct smp_partition smp_partition;

/* Sets box->gap, and box->excess if it is of use. It may set partition->is_settled. */
typedef void smp_assess(smp_partition *partition, smp_box *box);

/* Set the fields down to `error`, and zero the rest. After a failure, the functions do nothing. */
struct smp_partition {
    const smp_curve *curve;
    const smp_allocator *allocator;
    smp_assess *assess;
    const void *context;
    const double *cuts; /* likely places of poles, jumps and kinks */
    size_t cut_count;
    smp_error *error;

    smp_status status;
    bool is_settled; /* the user has seen enough */
    smp_box *boxes;  /* in the order in which they were added, and each one's parts in order */
    size_t count, capacity;
    uint64_t work;
};

/* Adds nothing if the range is empty. Fails where the law is certainly negative or NaN. */
void smp_partition_add(smp_partition *self, double low, double high, size_t tag);

/* Splits boxes until their gaps add up to about the share `target` of their mass, or the work runs
 * out. */
void smp_partition_refine(smp_partition *self, double target);

/* The same for checking a sampler whose mass is exp(total). It gives up sooner, since that sampler
 * can be used without a proof. */
void smp_partition_check(smp_partition *self, double target, double total);

/* The logarithms of the sums over all boxes. */
smp_interval smp_partition_mass(const smp_partition *self);
smp_interval smp_partition_excess(const smp_partition *self);

/* A number by which boxes are compared or added up. */
typedef double smp_box_measure(const smp_box *box);

#define SMP_BOX_MEASURE(name, field)                                                               \
    static inline double name(const smp_box *box)                                                  \
    {                                                                                              \
        return box->field;                                                                         \
    }

SMP_BOX_MEASURE(smp_box_gap, gap)
SMP_BOX_MEASURE(smp_box_least_mass, mass.low)
SMP_BOX_MEASURE(smp_box_most_mass, mass.high)
SMP_BOX_MEASURE(smp_box_least_excess, excess.low)
SMP_BOX_MEASURE(smp_box_most_excess, excess.high)

/* The box with the largest measure. Of equal boxes, one that cannot be split says the most. */
const smp_box *smp_partition_worst(const smp_partition *self, smp_box_measure *measure);

/* Fails for the reason why `box` has no useful upper bound, naming the place and a way out. */
void smp_partition_refuse(smp_partition *self, const smp_box *box);

/* Fails and returns true if the formula is lost in rounding in a box whose mass may matter. */
bool smp_partition_refuse_cancellation(smp_partition *self);

void smp_partition_release(smp_partition *self);

#endif
