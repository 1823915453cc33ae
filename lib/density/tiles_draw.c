/* Drawing from the tiles. */
#include "lib/base/source.h"
#include "lib/density/tiles.h"
#include "lib/formula/batch.h"

static double between(const double ends[2], double along)
{
    return ends[0] == ends[1] ? ends[0] : ends[0] + (ends[1] - ends[0]) * along;
}

static bool try_upper_tile(const smp_upper_tile *tile, const smp_curve *curve, double x,
                           double along, smp_source *source)
{
    double share = smp_source_open_uniform(source);
    double level = smp_log(tile->floor + (tile->ceiling - tile->floor) * share);
    if (level <= between(tile->lower, along)) return true;
    return level <= between(tile->upper, along) && level <= smp_curve_height(curve, x) - tile->top;
}

/* One attempt at any tile. Returns whether *out is kept. */
static bool try_tile(const smp_tiles *tiles, const smp_curve *curve, size_t index, double along,
                     smp_source *source, double *out)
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
    return index < columns || try_upper_tile(&tiles->uppers[column], curve, *out, along, source);
}

/* Finishes a draw that began outside the lower tiles. */
static __attribute__((noinline)) double draw_slowly(const smp_tiles *tiles, const smp_curve *curve,
                                                    smp_rng rng, uint32_t index, double along)
{
    smp_source source = {rng.seed, rng.position, .purpose = SMP_PURPOSE_TILES_REST};
    double x;
    while (!try_tile(tiles, curve, index, along, &source, &x)) {
        smp_table_draw(tiles->table, &(smp_rng){.seed = smp_source_bits(&source)}, 1, &index);
        along = smp_source_uniform(&source);
    }
    return x;
}

void smp_tiles_draw(const smp_tiles *tiles, const smp_curve *curve, smp_rng rng, size_t count,
                    double *out)
{
    const smp_column *columns = tiles->columns;
    size_t column_count = tiles->column_count;
    while (count > 0) {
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
                         : draw_slowly(tiles, curve, (smp_rng){first.seed, first.position + i},
                                       index, along);
        }
        out += size;
        count -= size;
    }
}
