/* A distribution over a list of items: weights, log-weights or fitness, with labels and data. */
#include "server/kinds/finite.h"

#include "proto/decode/definition.h"
#include "proto/json/pointer.h"
#include "server/base/entropy.h"
#include "server/kinds/replay.h"

static const finite_distribution *finite_of(const distribution *self)
{
    return (const finite_distribution *)self;
}

/* ---- Building ---- */

/* About 20 microseconds of work: what handing it to a worker would cost. */
#define MAX_QUICK_VALUES 1024

/* A radix table's size follows from its base and digits, and not from its items. */
static bool builds_quickly(const definition *from)
{
    return from->table.method != SMP_METHOD_RADIX &&
           from->values.size / sizeof(double) <= MAX_QUICK_VALUES;
}

generated_label label_generate(void)
{
    generated_label label;
    uint64_t bits = 0;
    for (size_t i = 0; i < sizeof label.text; i++, bits >>= 5) {
        if (i % 8 == 0) bits = entropy_next();
        label.text[i] = "abcdefghijklmnopqrstuvwxyz234567"[bits % 32];
    }
    return label;
}

static bool generate_labels(definition *from, problem *why)
{
    size_t count = definition_count(from);
    from->labels = labels_new(from->table.allocator);
    if (!from->labels) return FAIL_NO_MEMORY(why);
    if (!labels_reserve(from->labels, count, count * (sizeof(generated_label) + 1), why))
        return false;
    for (size_t i = 0; i < count; i++) {
        generated_label label = label_generate();
        if (!labels_put(from->labels, i, (span){label.text, sizeof label.text}))
            return FAIL_NO_MEMORY(why);
    }
    return true;
}

static bool needs_format_2(const smp_population_options *options)
{
    const smp_table_options *table = &options->table;
    return options->capacity > 0 || options->columns > 1 || options->constrained ||
           options->goals || (table->has_exponent && table->exponent != 1) ||
           table->selection.scheme > SMP_SCHEME_TRUNCATION || table->selection.distinct_entrants;
}

static bool build(distribution *base, definition *from, problem *why)
{
    finite_distribution *self = (finite_distribution *)base;
    replay_trim(from);
    smp_members members = definition_members(from);
    smp_population_options options = definition_options(from);
    smp_error error;
    smp_status status = smp_population_new(&self->population, &members, &options, &error);
    if (status != SMP_OK) {
        definition_explain(from, status, &error, why);
        return false;
    }
    if (from->capacity > 0 && !from->labels && !generate_labels(from, why)) return false;

    base->needs_format_2 = needs_format_2(&options);
    self->labels = from->labels;
    self->data = from->data;
    from->labels = NULL;
    from->data = strings_empty(from->table.allocator);
    buffer_free(&from->values);
    buffer_free(&from->violations);
    buffer_free(&from->births);
    return true;
}

static void destroy(distribution *base)
{
    finite_distribution *self = (finite_distribution *)base;
    smp_population_free(self->population);
    labels_free(self->labels);
    strings_free(&self->data);
}

static smp_summary summary(const distribution *base)
{
    const finite_distribution *self = finite_of(base);
    smp_summary all = smp_population_summary(self->population);
    all.bytes += (self->labels ? labels_bytes(self->labels) : 0) + strings_bytes(&self->data);
    return all;
}

static item_view view(const distribution *base)
{
    const finite_distribution *self = finite_of(base);
    span text = {base->stored_definition.data, base->stored_definition.size};
    return (item_view){self->population, self->labels, &self->data, text};
}

/* ---- Drawing ---- */

/* Nanoseconds to print one cell of a reply. */
enum { INDEX_NS = 5, STRING_NS = 20, REAL_NS = 50, DATA_BYTES_PER_NS = 4 };

/* How many cells the reply has; for coin flips, at most. */
static size_t cell_count(const finite_distribution *self, const draw_options *asked)
{
    if (asked->mode == SMP_MODE_COUNTS) return smp_population_members(self->population).count;
    return asked->mode == SMP_MODE_PARENTS ? asked->count * asked->mates : asked->count;
}

/* The extra arrays that the reply has, as bits. */
static unsigned extras_of(const finite_distribution *self, const draw_options *asked)
{
    bool has_fronts =
        asked->mode == SMP_MODE_SURVIVORS &&
        smp_population_options_of(self->population)->table.selection.scheme == SMP_SCHEME_NSGA2;
    return (unsigned)(asked->probabilities << EXTRA_PROBABILITIES |
                      asked->has_beta << EXTRA_IMPORTANCE |
                      (asked->mode == SMP_MODE_INCLUSION) << EXTRA_INCLUSION |
                      has_fronts << EXTRA_FRONTS | has_fronts << EXTRA_CROWDING);
}

static smp_request request_of(const draw_options *asked, smp_flips *flips)
{
    *flips = (smp_flips){asked->bits.data, asked->bits.size, .debias = asked->debias};
    return (smp_request){
        .mode = asked->mode,
        .count = asked->count,
        .rng = {asked->seed, asked->offset},
        .spread = asked->spread,
        .mates = asked->mates,
        .distinct = asked->distinct,
        .uniforms = (const double *)asked->uniforms.data,
        .flips = flips,
        .exclude_count = item_list_count(&asked->exclude),
        .beta = asked->beta,
    };
}

static smp_sample sample_of(smp_mode mode, void *cells, void *const extras[EXTRA_COUNT])
{
    return (smp_sample){
        .indices = mode == SMP_MODE_COUNTS ? NULL : cells,
        .counts = mode == SMP_MODE_COUNTS ? cells : NULL,
        .probabilities = extras[EXTRA_PROBABILITIES],
        .importance = extras[EXTRA_IMPORTANCE],
        .inclusion = extras[EXTRA_INCLUSION],
        .fronts = extras[EXTRA_FRONTS],
        .crowding = extras[EXTRA_CROWDING],
    };
}

static double printing_cost(const finite_distribution *self, const draw_options *asked,
                            unsigned extras)
{
    size_t reals = (size_t)__builtin_popcount(extras);
    if (asked->include & INCLUDE_VALUES)
        reals += smp_population_options_of(self->population)->columns;
    size_t cell_ns = INDEX_NS + REAL_NS * reals + (self->labels ? STRING_NS : 0);
    if (asked->include & INCLUDE_DATA) {
        size_t mean_size = self->data.text.size / (strings_count(&self->data) + 1);
        cell_ns += STRING_NS + mean_size / DATA_BYTES_PER_NS;
    }
    return (double)cell_count(self, asked) * (double)cell_ns;
}

static bool draws_quickly(const distribution *base, const draw_options *asked)
{
    const finite_distribution *self = finite_of(base);
    unsigned wanted = extras_of(self, asked);
    smp_flips flips;
    void *extras[EXTRA_COUNT]; /* any pointer stands for "wanted" */
    for (draw_extra which = 0; which < EXTRA_COUNT; which++)
        extras[which] = wanted >> which & 1 ? &flips : NULL;
    smp_request request = request_of(asked, &flips);
    smp_sample sample = sample_of(asked->mode, &flips, extras);
    double finding_ns = (double)request.exclude_count * STRING_NS;
    return smp_population_cost(self->population, &request, &sample) + finding_ns +
               printing_cost(self, asked, wanted) <=
           MAX_QUICK_NS;
}

static size_t find_label(const void *names, span label)
{
    return labels_find(names, label.text, label.size);
}

static bool find_excluded(const finite_distribution *self, const draw_options *asked, buffer *out,
                          problem *why)
{
    if (item_list_count(&asked->exclude) == 0) return true;
    item_finder among = {
        .size = smp_population_members(self->population).count,
        .find = self->labels ? find_label : NULL,
        .context = self->labels,
        .ignores_missing = asked->ignores_missing,
        .advice = "",
    };
    return item_list_find_all(&asked->exclude, &among, out, why) ||
           FAILED_IN(why, span_of("exclude"));
}

/* `spare` draws are made besides those asked for. */
static bool run_request(const finite_distribution *self, drawn *out, const buffer *excluded,
                        size_t spare, problem *why)
{
    const draw_options *asked = out->asked;
    cell_type type = asked->mode == SMP_MODE_COUNTS ? CELL_INTEGER : CELL_INDEX;
    void *cells = drawn_reserve_cells(out, type, cell_count(self, asked) + spare);
    if (!cells) return FAIL_NO_MEMORY(why);
    void *extras[EXTRA_COUNT] = {0};
    for (unsigned wanted = extras_of(self, asked); wanted; wanted &= wanted - 1) {
        draw_extra which = (draw_extra)__builtin_ctz(wanted);
        extras[which] = drawn_reserve_extra(out, which);
        if (!extras[which]) return FAIL_NO_MEMORY(why);
    }

    smp_flips flips;
    smp_request request = request_of(asked, &flips);
    request.count += spare;
    request.exclude = (const uint32_t *)excluded->data;
    request.exclude_count = excluded->size / sizeof(uint32_t);
    smp_sample sample = sample_of(asked->mode, cells, extras);
    smp_error error;
    if (!library_ok(smp_population_draw(self->population, &request, &sample, &error), &error, why))
        return false;
    out->count = sample.made;
    out->bits_used = flips.used;
    return true;
}

/* Coin flips without a count are given room for one draw too many, which shows either fault. */
static bool check_open_count(const drawn *out, size_t max_draws, problem *why)
{
    if (out->count > 0 && out->bits_used == 0) {
        return FAIL_AT(why, "count", PROBLEM_BAD_FIELD,
                       "only one outcome is possible, so a draw takes no bits; give a count");
    }
    return out->count <= max_draws ||
           FAIL_AT(why, "bits", PROBLEM_OVER_LIMIT,
                   "these bits give more than max_draws, %zu draws; send fewer, or give a count",
                   max_draws);
}

static bool draw(const distribution *base, drawn *out, const limits *bounds, problem *why)
{
    const draw_options *asked = out->asked;
    if (asked->densities) return refuse_densities(why);
    bool has_open_count = asked->mode == SMP_MODE_FLIPS && !asked->has_count;
    buffer excluded = {.allocator = out->cells.allocator};
    out->items = view(base);
    bool ok = find_excluded(finite_of(base), asked, &excluded, why) &&
              run_request(finite_of(base), out, &excluded, has_open_count, why) &&
              (!has_open_count || check_open_count(out, bounds->max_draws, why));
    buffer_free(&excluded);
    return ok;
}

/* ---- Saving and restoring ---- */

static span array_bytes(const void *array, size_t count)
{
    return (span){array, array ? count * sizeof(uint64_t) : 0};
}

static bool save(const distribution *base, snapshot *out, problem *why)
{
    const finite_distribution *self = finite_of(base);
    smp_members members = smp_population_members(self->population);
    size_t columns = smp_population_options_of(self->population)->columns;
    span *parts = out->contents.parts;
    parts[PART_VALUES] = array_bytes(members.values, members.count * columns);
    parts[PART_VIOLATIONS] = array_bytes(members.violations, members.count);
    parts[PART_BIRTHS] = array_bytes(members.births, members.count);
    return ((!self->labels || strings_pack(labels_strings(self->labels), &out->scratch[PART_LABELS],
                                           &parts[PART_LABELS])) &&
            strings_pack(&self->data, &out->scratch[PART_DATA], &parts[PART_DATA])) ||
           FAIL_NO_MEMORY(why);
}

static void move_buffer(buffer *to, buffer *from)
{
    buffer_free(to);
    *to = *from;
    *from = (buffer){0};
}

static bool restore_labels(definition *out, buffer *text, problem *why)
{
    if (text->size == 0 && out->capacity == 0) return true;
    out->labels = labels_new(text->allocator);
    bool ok = out->labels ? labels_add_text(out->labels, text->data, text->size, why)
                          : FAIL_NO_MEMORY(why);
    buffer_free(text);
    return ok;
}

static bool parts_agree(const definition *self)
{
    size_t count = definition_count(self);
    return self->values.size == count * definition_columns(self) * sizeof(double) &&
           self->violations.size == (self->constrained ? count * sizeof(double) : 0) &&
           self->births.size == (self->capacity > 0 ? count * sizeof(uint64_t) : 0) &&
           (!self->labels || labels_count(self->labels) == count) &&
           strings_count(&self->data) <= count;
}

static bool restore(definition *out, buffer parts[SNAPSHOT_PARTS], problem *why)
{
    move_buffer(&out->values, &parts[PART_VALUES]);
    move_buffer(&out->violations, &parts[PART_VIOLATIONS]);
    move_buffer(&out->births, &parts[PART_BIRTHS]);
    if (!restore_labels(out, &parts[PART_LABELS], why)) return false;
    if (!strings_unpack(&out->data, &parts[PART_DATA])) return FAIL_NO_MEMORY(why);

    const uint64_t *births = (const uint64_t *)out->births.data;
    for (size_t i = 0; i < out->births.size / sizeof *births; i++) {
        if (births[i] >= out->next_birth) out->next_birth = births[i] + 1;
    }
    return parts_agree(out) || FAIL(why, PROBLEM_DAMAGED_STORE,
                                    "the parts of a snapshot differ in their number of items; "
                                    "register the distribution again, or restore a backup");
}

static const item_operations finite_items = {
    .view = view,
    .save = save,
    .restore = restore,
    .replay = replay_entry,
    .stages_quickly = finite_stages_quickly,
    .stages_logged_quickly = finite_stages_logged_quickly,
    .stage = finite_stage,
    .stage_logged = finite_stage_logged,
    .build_update = finite_build_update,
    .commit = finite_commit,
    .end_update = finite_end_update,
};

const kind_operations finite_kind = {
    .size = sizeof(finite_distribution),
    .builds_quickly = builds_quickly,
    .build = build,
    .destroy = destroy,
    .summary = summary,
    .draws_quickly = draws_quickly,
    .draw = draw,
    .items = &finite_items,
};
