#include "server/settings/settings.h"

#include "proto/base/size.h"
#include "server/base/machine.h"
#include "server/settings/types.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define AT(member) offsetof(settings, member)

#define MAX_THREADS 1024
#define MAX_NAME 32

typedef struct setting {
    const char *name;
    const setting_type *type;
    size_t offset;
    const char *default_text; /* NULL for none, or one that depends on the machine */
    const char *help;
} setting;

/* clang-format off */
static const setting table[] = {
    {"listen", &setting_text, AT(listen), "127.0.0.1:8080", "HOST:PORT to serve on; port 0 picks a free one"},
    {"store", &setting_text, AT(store), "./samplerd-data", "a folder, or a postgresql:// URL"},
    {"threads", &setting_count, AT(threads), NULL, "threads that serve HTTP (the usable CPUs)"},
    {"memory_limit", &setting_size, AT(memory_limit), NULL, "for tables, uploads and replies (half the memory)"},
    {"kernel", &setting_kernel, AT(kernel), "auto", "auto, portable, avx2 or avx512"},
    {"access_log", &setting_switch, AT(access_log), "false", "log every request but health probes"},
    {"log_format", &setting_log_format, AT(log_format), "text", "text or json"},

    {"token", &setting_tokens, AT(tokens), NULL, "the bearer token that allows everything"},
    {"token_file", &setting_token_file, AT(tokens), NULL, "a file of such tokens, one on each line"},
    {"read_token", &setting_tokens, AT(read_tokens), NULL, "the bearer token that allows reads and draws"},
    {"read_token_file", &setting_token_file, AT(read_tokens), NULL, "a file of such tokens, one on each line"},
    {"allow_anonymous", &setting_switch, AT(allow_anonymous), "false", "serve beyond loopback without a token"},
    {"allow_origins", &setting_text, AT(allow_origins), NULL, "other web origins that may call, or *"},
    {"allow_hosts", &setting_text, AT(allow_hosts), NULL, "other Host names for a tokenless loopback daemon"},
    {"tls_cert", &setting_file, AT(tls_cert), NULL, "serve HTTPS with this PEM certificate chain"},
    {"tls_key", &setting_file, AT(tls_key), NULL, "the certificate's PEM private key"},

    {"trusted_proxies", &setting_networks, AT(trusted_proxies), NULL, "addresses whose X-Forwarded headers count"},
    {"path_prefix", &setting_path_prefix, AT(path_prefix), NULL, "the path under which a proxy serves the daemon"},

    {"max_items", &setting_count, AT(limits.max_items), "100000000", "items in a distribution"},
    {"max_draws", &setting_count, AT(limits.max_draws), "10000000", "draws in a reply"},
    {"max_body", &setting_size, AT(limits.max_body), "1G", "size of a request's body"},
    {"max_reply", &setting_size, AT(limits.max_reply), "1G", "size of a reply's body"},
    {"max_json_depth", &setting_count, AT(limits.max_json_depth), "32", "nesting of JSON"},
    {"max_label", &setting_size, AT(limits.max_label), "1024", "size of a label"},
    {"max_data", &setting_size, AT(limits.max_data), "256K", "size of an item's data"},
    {"max_formula", &setting_count, AT(limits.max_formula), "4096", "characters in a formula"},
    {"max_formula_depth", &setting_count, AT(limits.max_formula_depth), "64", "nesting of a formula"},
    {"max_batch", &setting_count, AT(limits.max_batch), "1000", "requests in a batch"},
    {"max_connections", &setting_count, AT(max_connections), "8192", "open connections"},
    {"max_pending", &setting_count, AT(max_pending), "4096", "requests waiting for a worker or the store"},

    {"idle_timeout", &setting_timeout, AT(idle_timeout_ns), "30s", "for a silent client, or slow headers"},
    {"request_timeout", &setting_timeout, AT(request_timeout_ns), "5m", "for a whole upload or download"},
    {"store_timeout", &setting_timeout, AT(store_timeout_ns), "5s", "for an answer from the store"},
    {"drain_delay", &setting_delay, AT(drain_delay_ns), "0s", "from SIGTERM until listening stops"},
    {"drain_timeout", &setting_delay, AT(drain_timeout_ns), "30s", "from then until clients are cut off"},
};
/* clang-format on */

#define SETTING_COUNT COUNT_OF(table)

/* One source of settings: the file, the environment or the flags. */
typedef struct layer {
    settings *target;
    bool is_reload;
    bool is_given[SETTING_COUNT];
} layer;

static const setting *find(span name)
{
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (span_is(name, row->name)) return row;
    }
    return NULL;
}

static void *field_of(settings *self, const setting *row)
{
    return (char *)self + row->offset;
}

static bool parse_value(const layer *source, const setting *row, const char *text, problem *why)
{
    void *field = field_of(source->target, row);
    if (row->type->form != SETTING_CONTENTS || !*text) return row->type->parse(text, field, why);

    buffer contents;
    bool ok =
        text_file_read(&contents, text, source->is_reload, why) &&
        (*contents.data || REFUSE(why, "%s is empty", text)) &&
        (row->type->parse(contents.data, field, why) || REFUSE(why, "%s: %s", text, why->detail));
    buffer_free(&contents);
    return ok;
}

/* `spelled` is the name as the user wrote it. Two rows may set one field, as token and token_file
 * do, but one source may use only one of them. */
static bool assign(layer *source, const setting *row, const char *spelled, const char *text,
                   problem *why)
{
    for (const setting *other = table; other < table + SETTING_COUNT; other++) {
        if (other == row || other->offset != row->offset || !source->is_given[other - table])
            continue;
        return !*text || REFUSE(why, "give %s or %s, not both", other->name, row->name);
    }
    if (*text) source->is_given[row - table] = true;
    if (parse_value(source, row, text, why)) return true;
    if (strcmp(spelled, row->name) == 0) return REFUSE(why, "%s: %s", spelled, why->detail);
    return REFUSE(why, "%s (%s): %s", spelled, row->name, why->detail);
}

static bool load_defaults(settings *out, problem *why)
{
    *out = (settings){.threads = machine_cpus(), .memory_limit = machine_memory() / 2};
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (row->default_text && !row->type->parse(row->default_text, field_of(out, row), why))
            return false;
    }
    return true;
}

static bool load_entry(void *source, span key, const char *value, problem *why)
{
    const setting *row = find(key);
    if (!row) return REFUSE(why, "unknown setting %.*s", SPAN_QUOTED(key));
    return assign(source, row, row->name, value, why);
}

/* Only the table's own names are looked up, since Kubernetes sets others with the same prefix. */
static bool load_environment(layer source, problem *why)
{
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        char variable[sizeof "SAMPLERD_" + MAX_NAME];
        snprintf(variable, sizeof variable, "SAMPLERD_%s", row->name);
        for (char *c = variable; *c; c++) *c = (char)toupper((unsigned char)*c);
        const char *text = getenv(variable);
        if (text && *text && !assign(&source, row, variable, text, why)) return false;
    }
    return true;
}

/* Copies the first `length` characters of a name, with `from` replaced by `to`. */
static void respell(char out[static MAX_NAME], const char *name, size_t length, char from, char to)
{
    snprintf(out, MAX_NAME, "%.*s", (int)length, name);
    for (char *c = out; (c = strchr(c, from));) *c = to;
}

/* The command line, parsed but not yet applied: it may name the file, which is applied first. */
typedef struct flags {
    const char *config;
    const char *text[SETTING_COUNT];
} flags;

/* Reads --name, --name=value or --name value, and moves *cursor to the last word of it. */
static bool read_flag(flags *out, char ***cursor, problem *why)
{
    const char *flag = **cursor;
    size_t length = strcspn(flag, "=");
    char name[MAX_NAME] = "";
    if (flag[1] == '-') respell(name, flag + 2, length - 2, '-', '_');
    const setting *row = find(span_of(name));
    if (!row && strcmp(name, "config") != 0) {
        return REFUSE(why, "unknown flag %.*s; see --help", (int)length, flag);
    }

    const char **text = row ? &out->text[row - table] : &out->config;
    const char *next = (*cursor)[1];
    bool is_switch = row && !row->type->placeholder;
    if (flag[length] == '=') {
        *text = flag + length + 1;
    } else if (is_switch && !(next && row->type->parse(next, &(bool){false}, why))) {
        *text = "true";
    } else if (next && strncmp(next, "--", 2) != 0) {
        *text = *++*cursor;
    } else {
        return REFUSE(why, "%s needs a value", flag);
    }
    return true;
}

static bool read_flag_only(invocation *asked, char ***cursor, problem *why)
{
    if (asked->only) return REFUSE(why, "--only takes one id; import again for each other one");
    const char *equals = strchr(**cursor, '=');
    asked->only = equals ? equals + 1 : *++*cursor;
    return asked->only || REFUSE(why, "--only needs the id of a distribution");
}

static bool read_command_line(flags *out, invocation *asked, char **words, problem *why)
{
    for (; *words; words++) {
        const char *word = *words;
        if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            asked->help = true;
        } else if (strcmp(word, "--version") == 0) {
            asked->version = true;
        } else if (strcmp(word, "--skip-existing") == 0) {
            asked->skips_existing = true;
        } else if (strcmp(word, "--only") == 0 ||
                   strncmp(word, "--only=", strlen("--only=")) == 0) {
            if (!read_flag_only(asked, &words, why)) return false;
        } else if (word[0] == '-' && word[1] != '\0') {
            if (!read_flag(out, &words, why)) return false;
        } else if (asked->file) {
            return REFUSE(why, "unexpected argument %s; see --help", word);
        } else {
            *(asked->command ? &asked->file : &asked->command) = word;
        }
    }
    bool imports = asked->command && strcmp(asked->command, "import") == 0;
    return imports || !(asked->only || asked->skips_existing) ||
           REFUSE(why, "--only and --skip-existing are for the command import");
}

static bool load_flags(layer source, const flags *given, problem *why)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        char flag[2 + MAX_NAME] = "--";
        respell(flag + 2, table[i].name, strlen(table[i].name), '_', '-');
        if (given->text[i] && !assign(&source, &table[i], flag, given->text[i], why)) return false;
    }
    return true;
}

static bool check_at_most(const char *name, size_t value, size_t max, problem *why)
{
    return value <= max || REFUSE(why, "%s can be at most %zu", name, max);
}

static bool check(const settings *self, problem *why)
{
    if (!self->listen) return REFUSE(why, "listen is empty; give HOST:PORT");
    if (!self->store) return REFUSE(why, "store is empty; give a folder or a postgresql:// URL");
    if (!self->tls_cert != !self->tls_key) return REFUSE(why, "give both tls_cert and tls_key");
    if (tokens_overlap(self->tokens, self->read_tokens)) {
        return REFUSE(why, "read_token must differ from token");
    }
    return check_at_most("threads", self->threads, MAX_THREADS, why) &&
           check_at_most("max_items", self->limits.max_items, SMP_MAX_ITEMS, why) &&
           check_at_most("max_draws", self->limits.max_draws, UINT32_MAX, why) &&
           check_at_most("max_json_depth", self->limits.max_json_depth, MAX_JSON_DEPTH, why) &&
           check_at_most("max_formula_depth", self->limits.max_formula_depth, MAX_FORMULA_DEPTH,
                         why);
}

bool settings_load(settings *out, invocation *asked, char **arguments, problem *why)
{
    const layer empty = {out, .is_reload = !asked};
    invocation unused;
    if (!asked) asked = &unused;
    *asked = (invocation){0};
    flags given = {.config = getenv("SAMPLERD_CONFIG")};
    if (!load_defaults(out, why) || !read_command_line(&given, asked, arguments, why)) return false;
    out->arguments = arguments;
    if (asked->help || asked->version) return true;

    layer file = empty;
    if (given.config && *given.config &&
        !config_file_read(given.config, empty.is_reload, load_entry, &file, why))
        return false;
    if (!load_environment(empty, why) || !load_flags(empty, &given, why)) return false;
    if (out->kernel == SMP_KERNEL_AUTO) out->kernel = smp_kernel_best();
    return check(out, why);
}

void settings_free(settings *self)
{
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (row->type->form == SETTING_SCALAR) continue;
        char **text = field_of(self, row);
        free(*text);
        *text = NULL;
    }
}

void settings_print_help(FILE *out)
{
    fputs("Usage: samplerd [FLAG...]                serve draws over HTTP\n"
          "       samplerd export [FILE] [FLAG...]  write a backup of the store, or print it\n"
          "       samplerd import [FILE] [FLAG...]  add a backup to the store\n"
          "         --only ID                       just that distribution\n"
          "         --skip-existing                 leave the ids that the store has\n"
          "\n"
          "  --help                     print this text\n"
          "  --version                  print the version\n"
          "  --config FILE              read settings from this file\n"
          "\n"
          "Each setting is a flag (--memory-limit), a variable (SAMPLERD_MEMORY_LIMIT) and a key\n"
          "in the file (memory_limit). A flag overrides a variable, and a variable the file.\n"
          "SIGHUP reloads the tokens and the certificate.\n"
          "\n",
          out);
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        char flag[MAX_NAME];
        respell(flag, row->name, strlen(row->name), '_', '-');
        const char *placeholder = row->type->placeholder ? row->type->placeholder : "";
        fprintf(out, "  --%s %-*s %s", flag, 23 - (int)strlen(flag), placeholder, row->help);
        if (row->default_text) fprintf(out, " (%s)", row->default_text);
        fputc('\n', out);
    }
}
