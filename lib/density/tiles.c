/* Building the tiles. */
#include "lib/density/tiles.h"

#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/proof/partition.h"

/* All of these are part of stream 1: other values change seeded draws. */
#define TARGET 0.028        /* the mass between the bounds, where draws need the formula */
#define COLUMNS 640.0       /* about so many are shared out among the boxes */
#define COLUMN_SHARE 256.0  /* the columns that one box can count on */
#define NEGLIGIBLE (-50.0)  /* the logarithm of a share of the mass that gets no tile */
#define EXACT_POWER 0x1p-36 /* an exponent that is known so well is not improved */
#define STEEP_POWER 0.125   /* from this exponent on, columns take most of a power's mass */

/* Logarithms of factors on a gap. A gap only slows draws down, so a fault must weigh more. */
#define ERROR_WEIGHT 22.0
#define UNDEFINED_WEIGHT 16.0

#define LEAST_ERROR 0x1p-44 /* from laying and drawing the tiles */

#define FEW_DOUBLES 4096 /* the error of so narrow a box is blamed on their spacing */

/* ---- Assessing boxes ---- */

static double log_share(double share)
{
    return smp_log(smp_min(share, 1));
}

/* A power's error is the gap between its bounds, and what lies beyond the largest double. */
static void assess_power(smp_box *box)
{
    double doubt = 1 - box->exponent.low / box->exponent.high;
    if (!(box->mass.low > -INFINITY && doubt < 1)) doubt = 1;
    box->excess.high = smp_log_subtract(box->mass.high, box->mass.low);

    /* Nearer to a pole, columns would lose more to the spacing of doubles than the split gains. */
    double spacing = smp_box_is_tail(box) ? 0 : 16 * DBL_EPSILON * box->origin / box->reach;
    if (doubt < spacing * spacing && doubt < 1) return;
    if (doubt > EXACT_POWER) box->gap = box->mass.high + log_share(doubt) + ERROR_WEIGHT;
    if (box->exponent.low > STEEP_POWER) box->gap = smp_log_add(box->gap, box->mass.high);
    if (!smp_box_is_tail(box) || !isfinite(box->mass.high)) return;

    double octaves = smp_log(DBL_MAX) - smp_log(fabs(box->reach));
    box->excess.low = box->mass.high - box->exponent.low * octaves;
}

/* The area between the highest and the lowest point of the upper bound. One column wastes about
 * that much, and n columns 1 / n of it. */
static double log_steps(const smp_box *box)
{
    double width = box->high - box->low, rise = fabs(box->upper.slope) * (width / box->unit);
    double peak = smp_box_line_at(box, box->upper, box->upper.slope > 0 ? box->high : box->low);
    return rise > 0 ? peak + smp_log(width * smp_min(rise, 1)) : -INFINITY;
}

/* Even an exact height is rounded when the logarithm of a width is added to it. */
static double noise_of(const smp_box *box)
{
    double size = fabs(box->middle_height.high);
    return smp_max(smp_box_noise(box), size < INFINITY ? size * DBL_EPSILON : 0);
}

/* The error is what rounding does to the heights. That the density is read at doubles only adds
 * the square of its rise from one to the next; in a box of two doubles, the whole gap. */
static void assess_lines(smp_box *box)
{
    double gap = smp_log_subtract(box->mass.high, box->mass.low);
    double noise = noise_of(box);
    double step = smp_interval_abs(box->middle_slope).low * (box->middle / box->unit * DBL_EPSILON);
    bool is_smooth = smp_interval_is_finite(box->middle_slope);

    /* The middle's noise says nothing of a part of the box that is far higher. */
    double mass = box->mass.high;
    if (is_smooth && box->range.high > box->middle_height.high + 1)
        mass = smp_min(box->middle_height.high + smp_log(box->high - box->low) + 1, mass);
    box->excess.high = mass + log_share(noise + (is_smooth ? step * step : 0));
    if (smp_ordinal_distance(box->low, box->high) == 1)
        box->excess.high = smp_log_add(box->excess.high, gap);

    if (smp_box_is_all_noise(box)) gap = -INFINITY;
    box->gap = smp_log_add(gap, log_steps(box) - smp_log(COLUMN_SHARE));
    if (!is_smooth && gap > -INFINITY)
        box->gap = smp_log_add(box->gap, box->excess.high + ERROR_WEIGHT);
    if (box->undefined) box->gap += UNDEFINED_WEIGHT;
}

/* Here excess.high is the box's error, and excess.low the mass that no double reaches. */
static void assess(smp_partition *partition, smp_box *box)
{
    (void)partition;
    box->excess = smp_interval_of(-INFINITY);
    box->gap = -INFINITY;
    if (box->mass.high == INFINITY)
        box->gap = box->excess.high = INFINITY;
    else if (box->mass.high > -INFINITY)
        (box->is_power ? assess_power : assess_lines)(box);
}

/* ---- The verdict ---- */

static double mass_gap_of(const smp_box *box)
{
    return box->mass.high == INFINITY ? INFINITY : smp_log_subtract(box->mass.high, box->mass.low);
}

static void refuse_error(smp_partition *partition)
{
    const smp_box *box = smp_partition_worst(partition, smp_box_most_excess);
    uint64_t doubles = smp_ordinal_distance(box->low, box->high);
    bool has_height = !box->is_power && smp_interval_is_finite(box->middle_height);
    if (has_height && doubles > 1 && noise_of(box) > SMP_MAX_NOISE / 4)
        partition->status = smp_curve_refuse_noise(partition->curve, box->middle, partition->error);
    else if (has_height && doubles < FEW_DOUBLES)
        partition->status = smp_curve_refuse_width(partition->curve, box->middle, partition->error);
    else
        smp_partition_refuse(partition, box);
}

static void refuse_unreached(smp_partition *partition, double share)
{
    if (smp_partition_refuse_cancellation(partition)) return;
    partition->status = SMP_FAIL(
        partition->error, SMP_ERR_NOT_SUMMABLE, "formula",
        "up to %.2g of the mass lies beyond the largest double, and the limit is %g; give "
        "the support %s bound",
        smp_min(share, 1), SMP_MAX_UNREACHED,
        smp_partition_worst(partition, smp_box_least_excess)->reach < 0 ? "a lower" : "an upper");
}

/* Returns the bound on the error, or fails the partition. */
static double check_bounds(smp_partition *partition, smp_interval mass)
{
    const smp_curve *curve = partition->curve;
    if (partition->status != SMP_OK) return NAN;
    smp_interval excess = smp_partition_excess(partition);
    double unreached = smp_exp(excess.low - mass.low), error = smp_exp(excess.high - mass.low);
    double evaluations = smp_expm1(mass.high - mass.low);

    if (mass.high == -INFINITY)
        partition->status = smp_curve_refuse_zero(curve, partition->error);
    else if (mass.high < INFINITY && mass.low > -INFINITY && unreached > SMP_MAX_UNREACHED)
        refuse_unreached(partition, unreached);
    else if (mass.high < INFINITY && !(error <= SMP_MAX_NOISE))
        refuse_error(partition);
    else if (!(evaluations * (double)curve->cost <= SMP_DRAW_WORK))
        smp_partition_refuse(partition, smp_partition_worst(partition, mass_gap_of));
    return LEAST_ERROR + unreached + error + (double)partition->count * smp_exp(NEGLIGIBLE);
}

/* ---- Laying the tiles ---- */

typedef struct layout {
    smp_tiles *tiles;
    double total;   /* the logarithm of the mass, from below */
    double density; /* columns for each unit of root_of_steps() */
    double *areas;  /* the table's weights */
} layout;

/* Columns in proportion to this waste the least in all. */
static double root_of_steps(const layout *self, const smp_box *box)
{
    return box->is_power ? 0 : smp_exp((log_steps(box) - self->total) / 2);
}

/* A power whose bounds are far apart gets no tile: its whole mass counts as error. */
static bool has_tiles(const layout *self, const smp_box *box)
{
    return box->mass.high > self->total + NEGLIGIBLE &&
           (!box->is_power || box->mass.low > box->mass.high - SMP_LN2);
}

static size_t columns_of(const layout *self, const smp_box *box)
{
    if (box->is_power || !has_tiles(self, box)) return 0;
    double wanted = 1 + smp_min(self->density * root_of_steps(self, box), COLUMNS);
    return (size_t)smp_min(wanted, (double)smp_ordinal_distance(box->low, box->high));
}

/* Widths count in the box's unit, and heights so that the areas are shares of the mass. */
static void lay_columns(const layout *self, const smp_box *box, size_t first, size_t count)
{
    smp_tiles *tiles = self->tiles;
    double step = (box->high - box->low) / (double)count, top = self->total - smp_log(box->unit);
    double start = box->low;
    for (size_t i = 0; i < count; i++) {
        double end = i + 1 < count ? box->low + step * (double)(i + 1) : box->high;
        smp_upper_tile tile = {
            .top = top,
            .lower = {smp_box_line_at(box, box->lower, start) - top,
                      smp_box_line_at(box, box->lower, end) - top},
            .upper = {smp_box_line_at(box, box->upper, start) - top,
                      smp_box_line_at(box, box->upper, end) - top},
        };
        tile.ceiling = smp_exp(smp_max(tile.upper[0], tile.upper[1]));
        tile.floor = smp_min(smp_exp(smp_min(tile.lower[0], tile.lower[1])), tile.ceiling);

        double width = (end - start) / box->unit;
        tiles->columns[first + i] = (smp_column){start, end - start};
        tiles->uppers[first + i] = tile;
        self->areas[first + i] = tile.floor * width;
        self->areas[tiles->column_count + first + i] = (tile.ceiling - tile.floor) * width;
        start = end;
    }
}

static void lay_tiles(const layout *self, const smp_partition *partition)
{
    smp_tiles *tiles = self->tiles;
    size_t columns = 0, powers = 0;
    for (const smp_box *box = partition->boxes; box < partition->boxes + partition->count; box++) {
        size_t count = columns_of(self, box);
        if (count > 0) lay_columns(self, box, columns, count);
        columns += count;
        if (!box->is_power || !has_tiles(self, box)) continue;

        double exponent = smp_box_is_tail(box) ? -box->exponent.low : box->exponent.low;
        double area = self->areas[2 * tiles->column_count + powers] =
            smp_exp(box->mass.high - self->total);
        tiles->powers[powers++] = (smp_power_tile){box->origin, box->reach, exponent, area};
    }
}

static void count_tiles(layout *self, const smp_partition *partition)
{
    const smp_box *end = partition->boxes + partition->count;
    double roots = 0;
    for (const smp_box *box = partition->boxes; box < end; box++) roots += root_of_steps(self, box);
    self->density = roots > 0 ? smp_min(COLUMNS / roots, COLUMNS) : 0;

    for (const smp_box *box = partition->boxes; box < end; box++) {
        self->tiles->column_count += columns_of(self, box);
        self->tiles->power_count += box->is_power && has_tiles(self, box);
        if (box->is_power && !has_tiles(self, box))
            self->tiles->error_bound += smp_exp(box->mass.low - self->total);
    }
}

/* The three arrays share one block. */
static size_t block_size(const smp_tiles *tiles)
{
    return tiles->column_count * (sizeof *tiles->columns + sizeof *tiles->uppers) +
           tiles->power_count * sizeof *tiles->powers;
}

static smp_status freeze(smp_tiles *tiles, const smp_partition *partition, smp_error *error)
{
    layout self = {.tiles = tiles, .total = tiles->total};
    count_tiles(&self, partition);
    const smp_allocator *allocator = tiles->allocator;
    size_t count = 2 * tiles->column_count + tiles->power_count;
    tiles->columns = smp_allocate(allocator, 1, block_size(tiles));
    if (!tiles->columns) return SMP_FAIL_NOMEM(error);
    tiles->uppers = (smp_upper_tile *)(tiles->columns + tiles->column_count);
    tiles->powers = (smp_power_tile *)(tiles->uppers + tiles->column_count);
    self.areas = smp_allocate(allocator, count, sizeof *self.areas);
    if (!self.areas) return SMP_FAIL_NOMEM(error);

    lay_tiles(&self, partition);
    smp_table_options options = {.kernel = partition->curve->kernel, .allocator = allocator};
    smp_status status = smp_table_new(&tiles->table, self.areas, count, &options, error);
    smp_release(allocator, self.areas, count, sizeof *self.areas);
    if (status == SMP_OK) tiles->error_bound += smp_table_summary(tiles->table).error_bound;
    return status;
}

smp_status smp_tiles_build(smp_tiles *tiles, const smp_curve *curve, const smp_law *law,
                           smp_error *error)
{
    double cuts[SMP_MAX_HINTS];
    smp_partition partition = {
        .curve = curve,
        .allocator = law->allocator,
        .assess = assess,
        .cuts = cuts,
        .cut_count = smp_curve_hints(curve, law, false, cuts),
        .error = error,
    };
    smp_partition_add(&partition, law->low, law->high, 0);
    smp_partition_refine(&partition, TARGET);

    smp_interval mass = smp_partition_mass(&partition);
    *tiles = (smp_tiles){law->allocator, .total = mass.low,
                         .error_bound = check_bounds(&partition, mass)};
    smp_status status =
        partition.status == SMP_OK ? freeze(tiles, &partition, error) : partition.status;
    smp_partition_release(&partition);
    return status;
}

void smp_tiles_release(smp_tiles *tiles)
{
    smp_table_free(tiles->table);
    smp_release(tiles->allocator, tiles->columns, 1, block_size(tiles));
    *tiles = (smp_tiles){0};
}

size_t smp_tiles_bytes(const smp_tiles *tiles)
{
    return smp_table_summary(tiles->table).bytes + block_size(tiles);
}
