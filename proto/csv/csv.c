#include "proto/csv/csv.h"

#include "proto/csv/totals.h"
#include "proto/csv/weights.h"

typedef struct reader {
    csv_file *out;
    const limits *limits;
    layout table;
    weights weights;
    totals totals;
    buffer unescaped;
    size_t next_line; /* the line that would continue the last run */
} reader;

static size_t item_count(const csv_file *self)
{
    return self->values.size / sizeof(double);
}

/* The first pass spends no memory: it measures the table, and looks for its decimal mark. It stops
 * at a malformed row without a word, since the second pass may find a fault above that one. */
static bool measure(reader *self, size_t *count, size_t *label_bytes, problem *why)
{
    cursor place = self->table.body;
    *count = *label_bytes = 0;
    for (data_row row; row_next(&self->table, &place, &row, why) == ROW_FOUND;) {
        if (++*count > self->limits->max_items) {
            problem_set(why, PROBLEM_OVER_LIMIT,
                        "the table has more than %zu rows; send fewer, or raise max_items",
                        self->limits->max_items);
            why->line = row.line;
            return false;
        }
        if (row.label.size <= self->limits->max_label) *label_bytes += row.label.size + 1;
        weights_observe(&self->weights, &row);
    }
    return weights_settle(&self->weights, why);
}

static bool reserve(reader *self, size_t count, size_t label_bytes, problem *why)
{
    csv_file *out = self->out;
    if (!buffer_reserve(&out->values, count * sizeof(double))) return FAIL_NO_MEMORY(why);
    if (self->table.label == SMP_NOWHERE) return true;
    out->labels = labels_new(out->values.allocator);
    return out->labels ? labels_reserve(out->labels, count, label_bytes, why) : FAIL_NO_MEMORY(why);
}

static bool add_label(reader *self, const data_row *row, problem *why)
{
    cell label = row->label;
    if (label.escape) {
        char *room = buffer_reserve(&self->unescaped, label.size);
        if (!room) return FAIL_NO_MEMORY(why);
        label = (cell){.text = room, .size = cell_unescape(label, room)};
    }
    if (labels_push(self->out->labels, label.text, label.size, self->limits->max_label, why))
        return true;
    if (label.size == 0)
        problem_set(why, PROBLEM_BAD_LABEL,
                    "the label is empty; write one, remove the row, or add label_column=none");
    if (why->code != PROBLEM_OUT_OF_SPACE) why->line = row->line;
    return false;
}

static bool index_labels(const csv_file *self, problem *why)
{
    size_t repeat;
    if (!self->labels || labels_index(self->labels, &repeat, why)) return true;
    if (why->code != PROBLEM_DUPLICATE_LABEL) return false;

    cell label = {0};
    label.text = labels_get(self->labels, repeat, &label.size);
    problem_set(why, PROBLEM_DUPLICATE_LABEL,
                "the label \"%.*s\" is on line %zu too; merge the two rows, or choose another "
                "label_column, or label_column=none",
                EXCERPT(label),
                line_map_find(&self->lines, labels_find(self->labels, label.text, label.size)));
    why->line = line_map_find(&self->lines, repeat);
    return false;
}

static bool add_item(reader *self, const data_row *row, problem *why)
{
    csv_file *out = self->out;
    double value;
    if (!weights_read(&self->weights, row, &value, why)) return false;
    if (out->labels && !totals_admit(&self->totals, row, value)) return true;
    if (out->labels && !add_label(self, row, why)) return false;

    if (row->line != self->next_line) {
        line_run run = {item_count(out), row->line};
        if (!buffer_append(&out->lines, &run, sizeof run)) return FAIL_NO_MEMORY(why);
    }
    self->next_line = row->line + 1;
    return buffer_append(&out->values, &value, sizeof value) || FAIL_NO_MEMORY(why);
}

static bool add_items(reader *self, problem *why)
{
    cursor place = self->table.body;
    data_row row;
    row_result result;
    while ((result = row_next(&self->table, &place, &row, why)) == ROW_FOUND) {
        if (!add_item(self, &row, why)) return false;
    }
    if (result == ROW_FAULT) return false;
    if (item_count(self->out) == 0)
        return FAIL_ON_LINE(why, self->table.body.line,
                            "the table has no rows below its header; add some, or header=false");
    return index_labels(self->out, why) && totals_check(&self->totals, why);
}

bool csv_read(csv_file *out, const char *text, size_t size, const csv_options *options,
              const limits *bounds, const smp_allocator *allocator, problem *why)
{
    *out = (csv_file){.values.allocator = allocator, .lines.allocator = allocator};
    reader self = {.out = out, .limits = bounds, .unescaped.allocator = allocator};
    hints given;
    if (!hints_parse(&given, options, why) || !layout_find(&self.table, text, size, &given, why))
        return false;
    self.weights = (weights){options, self.table.body.delimiter, .mark = given.decimal};
    self.totals.drop = given.drop_totals;

    size_t count, label_bytes;
    bool read = measure(&self, &count, &label_bytes, why) &&
                reserve(&self, count, label_bytes, why) && add_items(&self, why);
    buffer_free(&self.unescaped);
    return read;
}

void csv_free(csv_file *self)
{
    buffer_free(&self->values);
    buffer_free(&self->lines);
    labels_free(self->labels);
    self->labels = NULL;
}
