/* Proving a density, laying its tiles, and drawing from them. */
#include "lib/law/density.h"

/* All of these are part of stream 2: other values change seeded draws. */
#define TARGET 0.028        /* the mass between the bounds, where draws need the formula */
#define COLUMNS 640.0       /* about so many are shared out among the boxes */
#define COLUMN_SHARE 5.5    /* the logarithm of the columns that one box can count on */
#define NEGLIGIBLE (-50.0)  /* the logarithm of a share of the mass that gets no tile */
#define EXACT_POWER 0x1p-36 /* an exponent that is known so well is not improved */
#define STEEP_POWER 0.125   /* from this exponent on, columns take most of a power's mass */

#define UNDEFINED_WEIGHT 16.0 /* as SMP_ERROR_WEIGHT, for a box that may hold NaN */
#define LEAST_ERROR 0x1p-44   /* from laying and drawing the tiles */

/* ---- Assessing boxes ---- */

static double log_share(double share)
{
    return smp_log(smp_min(share, 1));
}

/* A power whose bounds are far apart gets no tile: its whole mass counts as error. */
static bool has_close_bounds(const smp_box *box)
{
    return box->mass.low > box->mass.high - SMP_LN2;
}

/* A power's error is the gap between its bounds, and what lies beyond the largest double. */
static void assess_power(smp_box *box)
{
    double doubt = 1 - box->exponent.low / box->exponent.high;
    if (!(box->mass.low > -INFINITY && doubt < 1)) doubt = 1;
    box->error =
        has_close_bounds(box) ? smp_log_subtract(box->mass.high, box->mass.low) : box->mass.high;

    /* Nearer to a pole, columns would lose more to the spacing of doubles than the split gains. */
    double spacing = smp_box_is_tail(box) ? 0 : 16 * DBL_EPSILON * box->origin / box->reach;
    if (doubt < spacing * spacing && doubt < 1) return;
    if (doubt > EXACT_POWER) box->gap = box->mass.high + log_share(doubt) + SMP_ERROR_WEIGHT;
    if (box->exponent.low > STEEP_POWER) box->gap = smp_log_add(box->gap, box->mass.high);
    if (!smp_box_is_tail(box) || !isfinite(box->mass.high)) return;

    double octaves = smp_log(DBL_MAX) - smp_log(fabs(box->reach));
    box->lost = box->mass.high - box->exponent.low * octaves;
    box->error = smp_log_add(box->error, box->lost);
}

/* Even an exact height is rounded when the logarithm of a width is added to it. That the density is
 * read at doubles only adds the square of its rise from one to the next; in a box of two doubles,
 * the whole gap. */
static void assess_lines(smp_box *box, bool counts_noise)
{
    double gap = smp_log_subtract(box->mass.high, box->mass.low);
    box->gap =
        smp_log_add(smp_box_is_blurred(box) ? -INFINITY : gap, smp_box_steps(box) - COLUMN_SHARE);
    if (box->undefined) box->gap += UNDEFINED_WEIGHT;
    if (!counts_noise) return;

    double step = smp_interval_abs(box->middle_slope).low * (box->middle / box->unit * DBL_EPSILON);
    double size = fabs(smp_box_line_range(box, box->upper).high);
    box->error = box->mass.high + log_share(size * DBL_EPSILON + step * step);
    if (smp_ordinal_distance(box->low, box->high) == 1) box->error = smp_log_add(box->error, gap);
    smp_box_count_noise(box, false);
}

static void assess(smp_partition *partition, smp_box *box)
{
    if (box->mass.high == INFINITY)
        box->gap = box->error = INFINITY;
    else if (box->mass.high > -INFINITY && box->is_power)
        assess_power(box);
    else if (box->mass.high > -INFINITY)
        assess_lines(box, partition->counts_noise);
}

/* ---- Laying the tiles ---- */

typedef struct layout {
    smp_tiles *tiles;
    const smp_box *boxes, *end;
    double total;   /* the logarithm of the mass, from below */
    double density; /* columns for each unit of root_of_steps() */
    double *areas;  /* the table's weights */
} layout;

/* Columns in proportion to this waste the least in all. */
static double root_of_steps(const layout *self, const smp_box *box)
{
    return box->is_power ? 0 : smp_exp((smp_box_steps(box) - self->total) / 2);
}

static bool has_tiles(const layout *self, const smp_box *box)
{
    return box->mass.high > self->total + NEGLIGIBLE && (!box->is_power || has_close_bounds(box));
}

static size_t columns_of(const layout *self, const smp_box *box)
{
    if (box->is_power || !has_tiles(self, box)) return 0;
    double wanted = 1 + smp_min(self->density * root_of_steps(self, box), COLUMNS);
    return (size_t)smp_min(wanted, (double)smp_ordinal_distance(box->low, box->high));
}

/* A number from 0 to 1 that is at most exp(x), and close to it for the small falls of a column. */
static double under_exp(double x)
{
    return x > -1.5 ? smp_min(1 + x * (1 + x * (0.5 + x * (1.0 / 6))), 1) : 0;
}

/* Widths count in the box's unit, and heights so that the areas are shares of the mass. */
static void lay_columns(const layout *self, const smp_box *box, size_t first, size_t count)
{
    smp_tiles *tiles = self->tiles;
    double step = (box->high - box->low) / (double)count, top = self->total - smp_log(box->unit);
    double start = box->low;
    smp_upper_tile tile = {top, .lower[1] = smp_box_line_at(box, box->lower, start) - top,
                           .upper[1] = smp_box_line_at(box, box->upper, start) - top};
    for (size_t i = 0; i < count; i++) {
        double end = i + 1 < count ? box->low + step * (double)(i + 1) : box->high;
        tile.lower[0] = tile.lower[1];
        tile.upper[0] = tile.upper[1];
        tile.lower[1] = smp_box_line_at(box, box->lower, end) - top;
        tile.upper[1] = smp_box_line_at(box, box->upper, end) - top;
        double peak = smp_max(tile.upper[0], tile.upper[1]);
        tile.ceiling = smp_exp(peak);
        tile.floor = tile.ceiling * under_exp(smp_min(tile.lower[0], tile.lower[1]) - peak);

        double width = (end - start) / box->unit;
        tiles->columns[first + i] = (smp_column){start, end - start};
        tiles->uppers[first + i] = tile;
        self->areas[first + i] = tile.floor * width;
        self->areas[tiles->column_count + first + i] = (tile.ceiling - tile.floor) * width;
        start = end;
    }
}

static void lay_tiles(const layout *self)
{
    smp_tiles *tiles = self->tiles;
    size_t columns = 0, powers = 0;
    for (const smp_box *box = self->boxes; box < self->end; box++) {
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

static void count_tiles(layout *self)
{
    double roots = 0;
    for (const smp_box *box = self->boxes; box < self->end; box++)
        roots += root_of_steps(self, box);
    self->density = roots > 0 ? smp_min(COLUMNS / roots, COLUMNS) : 0;

    for (const smp_box *box = self->boxes; box < self->end; box++) {
        self->tiles->column_count += columns_of(self, box);
        self->tiles->power_count += box->is_power && has_tiles(self, box);
    }
}

/* The three arrays share one block. */
static size_t block_size(const smp_tiles *tiles)
{
    return tiles->column_count * (sizeof *tiles->columns + sizeof *tiles->uppers) +
           tiles->power_count * sizeof *tiles->powers;
}

smp_status smp_tiles_lay(smp_tiles *tiles, const smp_curve *curve, const smp_box *boxes,
                         size_t box_count, smp_error *error)
{
    layout self = {tiles, boxes, boxes + box_count, .total = tiles->total};
    count_tiles(&self);
    const smp_allocator *allocator = tiles->allocator = curve->allocator;
    size_t count = 2 * tiles->column_count + tiles->power_count;
    tiles->columns = smp_allocate(allocator, 1, block_size(tiles));
    if (!tiles->columns) return SMP_FAIL_NOMEM(error);
    tiles->uppers = (smp_upper_tile *)(tiles->columns + tiles->column_count);
    tiles->powers = (smp_power_tile *)(tiles->uppers + tiles->column_count);
    self.areas = smp_allocate(allocator, count, sizeof *self.areas);
    if (!self.areas) return SMP_FAIL_NOMEM(error);

    lay_tiles(&self);
    smp_table_options options = {.kernel = curve->kernel, .allocator = allocator};
    smp_status status = smp_table_new(&tiles->table, self.areas, count, &options, error);
    smp_release(allocator, self.areas, count, sizeof *self.areas);
    if (status != SMP_OK) return status;
    tiles->error_bound += LEAST_ERROR + (double)box_count * smp_exp(NEGLIGIBLE) +
                          smp_table_summary(tiles->table).error_bound;
    return SMP_OK;
}

smp_status smp_tiles_prove(smp_tiles *tiles, const smp_curve *curve, const smp_law *law,
                           smp_error *error)
{
    double cuts[SMP_MAX_HINTS];
    smp_partition proof = {curve, assess, cuts, smp_curve_hints(curve, law, cuts), .error = error};
    smp_partition_add(&proof, curve->low, curve->high);
    smp_partition_refine(&proof, TARGET);
    smp_partition_count_noise(&proof, TARGET);

    tiles->total = SMP_PARTITION_SUM(&proof, mass.low);
    tiles->error_bound = smp_partition_judge(&proof, tiles->total);
    double evaluations = smp_expm1(SMP_PARTITION_SUM(&proof, mass.high) - tiles->total);
    if (proof.status == SMP_OK && !(evaluations * (double)curve->cost <= SMP_DRAW_WORK))
        smp_partition_refuse(&proof, SMP_PARTITION_WORST(&proof, mass.high));
    SMP_FAIL_ONCE(&proof, smp_tiles_lay(tiles, curve, proof.boxes, proof.count, error));
    smp_partition_release(&proof);
    return proof.status;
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

/* ---- Drawing ---- */

static double between(const double ends[2], double along)
{
    return ends[0] == ends[1] ? ends[0] : ends[0] + (ends[1] - ends[0]) * along;
}

/* One draw's way beyond its first try. */
typedef struct attempt {
    const smp_curve *curve;
    smp_source source;
    smp_status status;
    smp_error *error;
} attempt;

/* A function is checked against the bounds, while a formula had its verdict at the build. */
static bool try_upper_tile(const smp_upper_tile *tile, attempt *self, double x, double along)
{
    const smp_curve *curve = self->curve;
    double share = smp_source_open_uniform(&self->source);
    double level = smp_log(tile->floor + (tile->ceiling - tile->floor) * share);
    double lower = between(tile->lower, along), upper = between(tile->upper, along);
    if (level <= lower) return true;
    if (level > upper || (curve->function && !(x > curve->low && x < curve->high))) return false;

    double height = smp_curve_height(curve, x).value - tile->top;
    if (curve->function && !(height <= upper + SMP_LEAST_BEND && height >= lower - SMP_LEAST_BEND))
        self->status = smp_density_refuse_bend(curve, x, self->error);
    return level <= height;
}

/* One attempt at any tile. Returns whether *out is kept. */
static bool try_tile(const smp_tiles *tiles, attempt *self, size_t index, double along, double *out)
{
    size_t columns = tiles->column_count;
    if (index >= 2 * columns) {
        const smp_power_tile *tile = &tiles->powers[index - 2 * columns];
        double log_distance =
            smp_log(along + 0x1p-54) / tile->exponent + smp_log(fabs(tile->reach));
        *out = tile->origin + copysign(smp_exp(log_distance), tile->reach);
        return isfinite(*out);
    }
    size_t column = index < columns ? index : index - columns;
    *out = tiles->columns[column].start + tiles->columns[column].width * along;
    return index < columns || try_upper_tile(&tiles->uppers[column], self, *out, along);
}

/* Finishes a draw that began outside the lower tiles. */
static __attribute__((noinline)) double draw_slowly(const smp_tiles *tiles, attempt *self,
                                                    smp_rng rng, uint32_t index, double along)
{
    self->source = (smp_source){rng.seed, rng.position, .purpose = SMP_PURPOSE_TILES_REST};
    double x;
    while (!try_tile(tiles, self, index, along, &x) && self->status == SMP_OK) {
        smp_table_draw(tiles->table, &(smp_rng){.seed = smp_source_bits(&self->source)}, 1, &index);
        along = smp_source_uniform(&self->source);
    }
    return x;
}

smp_status smp_tiles_draw(const smp_tiles *tiles, const smp_curve *curve, smp_rng rng, size_t count,
                          double *out, smp_error *error)
{
    attempt slow = {.curve = curve, .error = error};
    const smp_column *columns = tiles->columns;
    size_t column_count = tiles->column_count;
    while (count > 0 && slow.status == SMP_OK) {
        smp_batch batch;
        uint32_t indices[SMP_BATCH_BLOCKS * SMP_PHILOX_WORDS / 2];
        smp_rng first = rng;
        size_t size = smp_batch_fill(&batch, curve->kernel, first, SMP_PURPOSE_TILES, 2, count);
        smp_table_draw(tiles->table, &rng, size, indices);

        for (size_t i = 0; i < size; i++) {
            uint64_t bits = (uint64_t)batch.words[2 * i + 1] << 32 | batch.words[2 * i];
            double along = (double)(int64_t)(bits >> 11) * 0x1p-53;
            uint32_t index = indices[i];
            out[i] = __builtin_expect(index < column_count, true)
                         ? columns[index].start + columns[index].width * along
                         : draw_slowly(tiles, &slow, (smp_rng){first.seed, first.position + i},
                                       index, along);
        }
        out += size;
        count -= size;
    }
    return slow.status;
}
