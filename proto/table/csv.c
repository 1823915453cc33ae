#include "proto/table/csv.h"

#include "proto/table/formatted_number.h"
#include "proto/table/line_map.h"
#include "proto/table/totals.h"
#include "proto/table/weights.h"
#include "proto/table/words.h"

/* Advice to ignore lines at the start or the end is given for no more than this many. */
#define MAX_NOTES 20

typedef struct reader {
    definition *out;
    const limits *limits;
    layout table;
    row_reader rows;
    weights weights;
    totals totals;
    bool counting, labelled;
    buffer unescaped;
    size_t count, next_line; /* items so far, and the line that would continue their run */
} reader;

static bool fail_too_many(const reader *self, problem *why)
{
    problem_set(why, PROBLEM_OVER_LIMIT,
                "the table has more than %zu values; send fewer, or raise max_items",
                self->limits->max_items);
    why->line = self->rows.row.line;
    return false;
}

/* The first pass allocates only at its end: it measures the file, and finds its decimal mark.
 * It stops quietly at a malformed row, since the second pass may find a fault above that one. */
static bool measure(reader *self, problem *why)
{
    size_t count = 0, label_bytes = 0, columns = self->table.columns;
    bool merging = self->table.options.sum_duplicates == YES && self->labelled;
    for (row_begin(&self->rows, &self->table); row_next(&self->rows, why) == ROW_FOUND;) {
        if (!merging && ++count * columns > self->limits->max_items)
            return fail_too_many(self, why);
        size_t size = self->rows.row.label.size;
        if (!merging && size <= self->limits->max_label) label_bytes += size + 1;
        for (size_t i = 0; i < columns && !self->weights.mark; i++)
            weights_observe(&self->weights, row_with_weight(&self->rows, i));
    }
    if (!weights_choose_mark(&self->weights, why)) return false;

    definition *out = self->out;
    if (!buffer_reserve(&out->values, count * columns * sizeof(double))) return FAIL_NO_MEMORY(why);
    if (!self->labelled) return true;
    out->labels = labels_new(out->values.allocator);
    return out->labels ? labels_reserve(out->labels, count, label_bytes, why) : FAIL_NO_MEMORY(why);
}

/* Sets *item to the earlier item that the row is added to, or else to the next index. */
static bool add_label(reader *self, size_t *item, problem *why)
{
    labels *names = self->out->labels;
    cell label = self->rows.row.label;
    if (label.escape) {
        char *room = buffer_reserve(&self->unescaped, label.size);
        if (!room) return FAIL_NO_MEMORY(why);
        label = (cell){.text = room, .size = cell_unescape(label, room)};
    }
    bool merging = self->table.options.sum_duplicates == YES;
    size_t known = merging ? labels_find(names, label.text, label.size) : SMP_NOWHERE;
    *item = known == SMP_NOWHERE ? self->count : known;
    if (known != SMP_NOWHERE) return true;
    if (labels_push(names, label.text, label.size, self->limits->max_label, why))
        return !merging || labels_index(names, &known, why);
    if (label.size == 0)
        problem_set(why, PROBLEM_BAD_LABEL, "the label is empty; write one, or remove the row%s",
                    totals_is_last(&self->totals)
                        ? "; if it is the sum of the others, add totals=drop"
                        : "");
    if (why->code != PROBLEM_OUT_OF_SPACE) why->line = self->rows.row.line;
    return false;
}

static bool index_labels(const definition *out, problem *why)
{
    size_t repeat;
    if (!out->labels || labels_index(out->labels, &repeat, why)) return true;
    if (why->code != PROBLEM_DUPLICATE_LABEL) return false;

    cell label = {0};
    label.text = labels_get(out->labels, repeat, &label.size);
    problem_set(why, PROBLEM_DUPLICATE_LABEL,
                "the label \"%.*s\" is on line %zu too; %schoose another label_column, or add "
                "label_column=none",
                EXCERPT(label),
                line_map_find(&out->lines, labels_find(out->labels, label.text, label.size)),
                out->table.scale == SMP_SCALE_WEIGHTS ? "add duplicates=sum to add up such rows, "
                                                      : "");
    why->line = line_map_find(&out->lines, repeat);
    return false;
}

/* The row's values are read into the room after the last item, and stay there if it is new. */
static bool add_row(reader *self, problem *why)
{
    definition *out = self->out;
    const data_row *row = &self->rows.row;
    size_t columns = self->table.columns, item = self->count;
    double *values = (double *)buffer_reserve(&out->values, columns * sizeof(double));
    if (!values) return FAIL_NO_MEMORY(why);
    values[0] = 1;
    for (size_t i = 0; i < columns && !self->counting; i++) {
        if (!weights_read(&self->weights, row_with_weight(&self->rows, i), &values[i], why))
            return false;
    }
    if (!totals_admit(&self->totals, row, values[0])) return true;
    if (self->labelled && !add_label(self, &item, why)) return false;
    if (item < self->count) {
        for (size_t i = 0; i < columns; i++)
            ((double *)out->values.data)[item * columns + i] += values[i];
        return true;
    }

    if (++self->count * columns > self->limits->max_items) return fail_too_many(self, why);
    out->values.size += columns * sizeof(double);
    bool new_run = row->line != self->next_line;
    self->next_line = row->line + 1;
    return !new_run || buffer_append(&out->lines, &(line_run){item, row->line}, sizeof(line_run)) ||
           FAIL_NO_MEMORY(why);
}

static bool repeats_header(const layout *table, cell line)
{
    return table->names.at && span_equals(cell_span(cursor_line(table->names)), cell_span(line));
}

/* A line that is no row may be the real header above the rows, or the first note below them. */
static bool advise_on_notes(reader *self, problem *why)
{
    const csv_options *options = &self->table.options;
    data_row row = self->rows.row;
    if (why->code != PROBLEM_BAD_TABLE || options->in_one_row == YES || options->are_records ||
        self->weights.missing || formatted_number_is_number(row.weight))
        return false;
    cell line = cursor_line(self->rows.start);
    size_t notes = 0;
    for (cursor rest = self->rows.start; rest.at < rest.end && notes <= MAX_NOTES;)
        notes += cursor_take_line(&rest).size > 0;

    problem ignored;
    bool at_end = notes <= MAX_NOTES && self->count > 0;
    for (row_result next; at_end && (next = row_next(&self->rows, &ignored)) != ROW_END;)
        at_end = next == ROW_FAULT ||
                 !(self->counting || formatted_number_is_number(self->rows.row.weight));
    bool has_names = words_name_quantity(row.weight) || words_name_labels(row.label) ||
                     (self->count == 0 && row.label.size == 0);
    if (repeats_header(&self->table, line)) {
        problem_append(why, "; this line repeats the header, so remove it");
    } else if (at_end) {
        problem_append(why, "; if only notes follow from here on, add footer=%zu",
                       notes + options->footer);
    } else if (has_names && self->count <= MAX_NOTES) {
        problem_append(why, "; if this line is the header, add skip=%zu", row.line - 1);
    }
    return false;
}

static bool add_rows(reader *self, problem *why)
{
    row_reader *rows = &self->rows;
    row_result result;
    for (row_begin(rows, &self->table); (result = row_next(rows, why)) == ROW_FOUND;) {
        if (!add_row(self, why)) break;
    }
    if (result != ROW_END) return advise_on_notes(self, why);
    if (self->count == 0)
        return FAIL_ON_LINE(why, self->table.body.line,
                            "the table has no rows below its header; add some, or header=false");
    return index_labels(self->out, why) &&
           totals_check(&self->totals, self->labelled ? NULL : &self->out->warnings, why);
}

/* Among counted rows, no number tells a header from a row. Joined files have several headers. */
static void warn_of_counted_header(const reader *self)
{
    const layout *table = &self->table;
    definition *out = self->out;
    if (table->options.header == NO && *(double *)out->values.data == 1)
        warnings_add(&out->warnings,
                     "line %zu was counted, but its label occurs only once and may be the name of "
                     "the column; add header=true or header=false",
                     table->body.line);
    cell name = layout_name(table, table->label);
    size_t item = out->labels ? labels_find(out->labels, name.text, name.size) : SMP_NOWHERE;
    if (item != SMP_NOWHERE)
        warnings_add(&out->warnings,
                     "line %zu was counted, but repeats the header; remove it, or add header=false "
                     "if line %zu is a row too, or else header=true",
                     line_map_find(&out->lines, item), table->names.line);
}

bool csv_read(definition *out, csv_reading *chosen, span text, const csv_options *options,
              const limits *bounds, problem *why)
{
    reader self = {.out = out, .limits = bounds, .counting = csv_is_none(options->weight_column)};
    layout *table = &self.table;
    *table = (layout){.options = *options, .warnings = &out->warnings};
    if (self.counting) table->options.sum_duplicates = YES;
    if (table->options.sum_duplicates == YES && out->table.scale == SMP_SCALE_LOG_WEIGHTS)
        return FAIL(
            why, PROBLEM_BAD_FIELD,
            "%s adds rows up, which is wrong for logarithms; remove it, or send plain weights",
            self.counting ? "weight_column=none" : "duplicates=sum");
    cursor start = {.at = text.text, .end = text.text + text.size, .line = 1};
    sample rows;
    if (!layout_find_delimiter(table, &start, why) ||
        !layout_find_header(table, &rows, start, why) || !layout_find_columns(table, &rows, why))
        return false;

    bool has_labels =
        table->options.in_one_row == YES ? table->names.at != NULL : table->label != SMP_NOWHERE;
    bool sums = has_labels && !self.counting && table->columns == 1;
    self.labelled = has_labels && !csv_is_none(options->label_column);
    self.weights =
        (weights){out->table.scale, start.delimiter, table->columns, .mark = options->decimal};
    self.totals.drop = sums ? options->drop_totals : NO;
    self.unescaped.allocator = out->lines.allocator = out->values.allocator;
    bool read = measure(&self, why) && add_rows(&self, why);
    buffer_free(&self.unescaped);
    if (!read) return false;

    row_warn(&self.rows);
    if (self.counting && !options->header) warn_of_counted_header(&self);
    if (table->columns > 1) out->columns = table->columns;
    *chosen =
        (csv_reading){table->options, table->weight, self.labelled ? table->label : SMP_NOWHERE,
                      table->violation, table->columns - (table->violation != SMP_NOWHERE)};
    chosen->options.delimiter = start.delimiter;
    chosen->options.decimal = self.weights.mark;
    return true;
}
