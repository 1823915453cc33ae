#include "server/settings/settings.h"

#include "proto/base/size.h"
#include "server/base/machine.h"
#include "server/settings/types.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define AT(member) offsetof(settings, member)

#define MAX_THREADS 1024
#define MAX_NAME 32
#define MAX_CONFIG_LINE 65536

typedef struct setting {
    const char *name;
    const setting_type *type;
    size_t offset;
    const char *preset; /* NULL for none, or one that depends on the machine */
    const char *help;
} setting;

/* clang-format off */
static const setting table[] = {
    {"listen", &setting_text, AT(listen), "127.0.0.1:8080", "HOST:PORT to serve on; port 0 picks a free one"},
    {"store", &setting_text, AT(store), "./samplerd-data", "a folder, or a postgresql:// URL"},
    {"threads", &setting_count, AT(threads), NULL, "threads that serve HTTP (the usable CPUs)"},
    {"memory_limit", &setting_size, AT(memory_limit), NULL, "for tables, uploads and replies (half the memory)"},
    {"kernel", &setting_kernel, AT(kernel), "auto", "auto, portable, avx2 or avx512"},
    {"access_log", &setting_switch, AT(access_log), "false", "log every request"},

    {"token", &setting_token, AT(token), NULL, "the bearer token that allows everything"},
    {"token_file", &setting_token_file, AT(token), NULL, "the same, from a file"},
    {"read_token", &setting_token, AT(read_token), NULL, "the bearer token that allows reads and draws"},
    {"read_token_file", &setting_token_file, AT(read_token), NULL, "the same, from a file"},
    {"allow_anonymous", &setting_switch, AT(allow_anonymous), "false", "serve beyond loopback without a token"},
    {"allow_origins", &setting_text, AT(allow_origins), NULL, "other web origins that may call, or *"},
    {"allow_hosts", &setting_text, AT(allow_hosts), NULL, "other Host names for a tokenless loopback daemon"},
    {"tls_cert", &setting_file, AT(tls_cert), NULL, "serve HTTPS with this PEM certificate chain"},
    {"tls_key", &setting_file, AT(tls_key), NULL, "the certificate's PEM private key"},

    {"max_items", &setting_count, AT(limits.max_items), "100000000", "items in a distribution"},
    {"max_draws", &setting_count, AT(limits.max_draws), "10000000", "draws in a reply"},
    {"max_body", &setting_size, AT(limits.max_body), "1G", "size of a request's body"},
    {"max_reply", &setting_size, AT(limits.max_reply), "1G", "size of a reply's body"},
    {"max_json_depth", &setting_count, AT(limits.max_json_depth), "32", "nesting of JSON"},
    {"max_label", &setting_size, AT(limits.max_label), "1024", "size of a label"},
    {"max_data", &setting_size, AT(limits.max_data), "256K", "size of an item's data"},
    {"max_formula", &setting_count, AT(limits.max_formula), "4096", "characters in a formula"},
    {"max_formula_depth", &setting_count, AT(limits.max_formula_depth), "64", "nesting of a formula"},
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

/* What one source says: the file, the environment or the flags. */
typedef struct layer {
    settings *target;
    const setting *given[SETTING_COUNT];
    problem *why;
} layer;

static const setting *find(const char *name)
{
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (strcmp(row->name, name) == 0) return row;
    }
    return NULL;
}

static void *field_of(settings *self, const setting *row)
{
    return (char *)self + row->offset;
}

/* `spelled` is the name as the user wrote it. */
static bool assign(layer *source, const setting *row, const char *spelled, const char *text)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        const setting *twin = source->given[i];
        if (!twin || twin == row || twin->offset != row->offset) continue;
        if (!*text) return true;
        return REFUSE(source->why, "give %s or %s, not both", twin->name, row->name);
    }
    if (*text) source->given[row - table] = row;
    if (row->type->parse(text, field_of(source->target, row), source->why)) return true;
    if (strcmp(spelled, row->name) == 0)
        return REFUSE(source->why, "%s: %s", spelled, source->why->detail);
    return REFUSE(source->why, "%s (%s): %s", spelled, row->name, source->why->detail);
}

static bool load_presets(settings *out, problem *why)
{
    *out = (settings){.threads = machine_cpus(), .memory_limit = machine_memory() / 2};
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (row->preset && !row->type->parse(row->preset, field_of(out, row), why)) return false;
    }
    return true;
}

static int load_line(void *context, const char *section, const char *key, const char *value)
{
    layer *source = context;
    if (*section) return REFUSE(source->why, "remove [%s]: there are no sections", section);
    const setting *row = find(key);
    return row ? assign(source, row, key, value) : REFUSE(source->why, "unknown setting %s", key);
}

static bool load_file(settings *out, const char *path, problem *why)
{
    ini_use_stack = false;
    ini_allow_realloc = true;
    ini_max_line = MAX_CONFIG_LINE;
    ini_allow_multiline = false;
    ini_stop_on_first_error = true;

    struct stat about;
    if (stat(path, &about) == 0 && S_ISDIR(about.st_mode)) {
        return REFUSE(why, "the config file %s is a folder", path);
    }
    problem_set(why, PROBLEM_BAD_FIELD, "expected \"key = value\"");
    int line = ini_parse(path, load_line, &(layer){.target = out, .why = why});
    if (line < 0) return REFUSE(why, "cannot read the config file %s: %s", path, strerror(errno));
    return line == 0 || REFUSE(why, "%s, line %d: %s", path, line, why->detail);
}

/* Only the table's own names are looked up, since Kubernetes sets others with the same prefix. */
static bool load_environment(settings *out, problem *why)
{
    layer source = {.target = out, .why = why};
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        char variable[sizeof "SAMPLERD_" + MAX_NAME];
        snprintf(variable, sizeof variable, "SAMPLERD_%s", row->name);
        for (char *c = variable; *c; c++) *c = (char)toupper((unsigned char)*c);
        const char *text = getenv(variable);
        if (text && *text && !assign(&source, row, variable, text)) return false;
    }
    return true;
}

/* Copies the first `length` characters of a name, with `from` replaced by `to`. */
static void respell(char out[static MAX_NAME], const char *name, size_t length, char from, char to)
{
    snprintf(out, MAX_NAME, "%.*s", (int)length, name);
    for (char *c = out; (c = strchr(c, from));) *c = to;
}

/* The command line, sorted but not yet applied, since it may name the file that it overrides. */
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
    const setting *row = find(name);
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

static bool read_command_line(flags *out, invocation *asked, char **words, problem *why)
{
    for (; *words; words++) {
        const char *word = *words;
        if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            asked->help = true;
        } else if (strcmp(word, "--version") == 0) {
            asked->version = true;
        } else if (word[0] == '-' && word[1] != '\0') {
            if (!read_flag(out, &words, why)) return false;
        } else if (asked->file) {
            return REFUSE(why, "unexpected argument %s; see --help", word);
        } else {
            *(asked->command ? &asked->file : &asked->command) = word;
        }
    }
    return true;
}

static bool load_flags(settings *out, const flags *given, problem *why)
{
    layer source = {.target = out, .why = why};
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        char flag[2 + MAX_NAME] = "--";
        respell(flag + 2, table[i].name, strlen(table[i].name), '_', '-');
        if (given->text[i] && !assign(&source, &table[i], flag, given->text[i])) return false;
    }
    return true;
}

static bool check_at_most(const char *name, size_t value, size_t most, problem *why)
{
    return value <= most || REFUSE(why, "%s can be at most %zu", name, most);
}

static bool check(const settings *self, problem *why)
{
    if (!self->listen) return REFUSE(why, "listen is empty; give HOST:PORT");
    if (!self->store) return REFUSE(why, "store is empty; give a folder or a postgresql:// URL");
    if (!self->tls_cert != !self->tls_key) return REFUSE(why, "give both tls_cert and tls_key");
    if (self->token && self->read_token && strcmp(self->token, self->read_token) == 0) {
        return REFUSE(why, "read_token must differ from token");
    }
    return check_at_most("threads", self->threads, MAX_THREADS, why) &&
           check_at_most("max_items", self->limits.max_items, SMP_MAX_ITEMS, why) &&
           check_at_most("max_draws", self->limits.max_draws, UINT32_MAX, why) &&
           check_at_most("max_json_depth", self->limits.max_json_depth, MAX_JSON_DEPTH, why) &&
           check_at_most("max_formula_depth", self->limits.max_formula_depth, MAX_FORMULA_DEPTH,
                         why);
}

bool settings_load(settings *out, invocation *asked, int argc, char **argv, problem *why)
{
    *asked = (invocation){0};
    flags given = {.config = getenv("SAMPLERD_CONFIG")};
    if (!load_presets(out, why)) return false;
    if (argc > 0 && !read_command_line(&given, asked, argv + 1, why)) return false;
    if (asked->help || asked->version) return true;

    if (given.config && *given.config && !load_file(out, given.config, why)) return false;
    if (!load_environment(out, why) || !load_flags(out, &given, why)) return false;
    if (out->kernel == SMP_KERNEL_AUTO) out->kernel = smp_kernel_best();
    return check(out, why);
}

void settings_free(settings *self)
{
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        if (!row->type->owns_text) continue;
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
          "\n"
          "  --help                     print this text\n"
          "  --version                  print the version\n"
          "  --config FILE              read settings from this file\n"
          "\n"
          "Each setting is a flag (--memory-limit), a variable (SAMPLERD_MEMORY_LIMIT) and a key\n"
          "in the file (memory_limit). The flag beats the variable, which beats the file.\n"
          "\n",
          out);
    for (const setting *row = table; row < table + SETTING_COUNT; row++) {
        char flag[MAX_NAME];
        respell(flag, row->name, strlen(row->name), '_', '-');
        const char *placeholder = row->type->placeholder ? row->type->placeholder : "";
        fprintf(out, "  --%s %-*s %s", flag, 23 - (int)strlen(flag), placeholder, row->help);
        if (row->preset) fprintf(out, " (%s)", row->preset);
        fputc('\n', out);
    }
}
