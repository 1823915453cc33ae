/* The files that are built into the binary: the console and the OpenAPI document. */
#include "proto/base/size.h"
#include "server/http/handlers.h"

#include <assert.h>
#include <string.h>

/* What comes before the server's URL, which is "/", in proto/openapi.json. */
#define BEFORE_SERVER_URL "\"servers\": [{\"url\": \""

#define CONTENT_SECURITY_POLICY                                                                    \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "                \
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

typedef struct asset {
    const char *path, *media_type;
    const char *data, *end;
} asset;

#define STYLE(X, name) CONSOLE(X, name, css, "text/css; charset=utf-8")
#define SCRIPT(X, name) CONSOLE(X, name, js, "text/javascript; charset=utf-8")
#define CONSOLE(X, name, suffix, media_type)                                                       \
    X(name##_##suffix, "/console/" #name "." #suffix, "server/console/" #name "." #suffix,         \
      media_type)

/* Calls X(symbol, path, file, media type) for each asset. */
#define EACH_ASSET(X)                                                                              \
    X(page, "/", "server/console/index.html", "text/html; charset=utf-8")                          \
    X(spec, "/openapi.json", "proto/openapi.json", "application/json")                             \
    CONSOLE(X, icon, svg, "image/svg+xml")                                                         \
    STYLE(X, controls)                                                                             \
    STYLE(X, layout)                                                                               \
    SCRIPT(X, api)                                                                                 \
    SCRIPT(X, axis)                                                                                \
    SCRIPT(X, chart)                                                                               \
    SCRIPT(X, curl)                                                                                \
    SCRIPT(X, definition)                                                                          \
    SCRIPT(X, dom)                                                                                 \
    SCRIPT(X, draw)                                                                                \
    SCRIPT(X, families)                                                                            \
    SCRIPT(X, fit)                                                                                 \
    SCRIPT(X, fitness)                                                                             \
    SCRIPT(X, format)                                                                              \
    SCRIPT(X, formula)                                                                             \
    SCRIPT(X, front)                                                                               \
    SCRIPT(X, input)                                                                               \
    SCRIPT(X, list)                                                                                \
    SCRIPT(X, main)                                                                                \
    SCRIPT(X, members)                                                                             \
    SCRIPT(X, options)                                                                             \
    SCRIPT(X, plot)                                                                                \
    SCRIPT(X, population)                                                                          \
    SCRIPT(X, register)                                                                            \
    SCRIPT(X, report)                                                                              \
    SCRIPT(X, scatter)                                                                             \
    SCRIPT(X, series)                                                                              \
    SCRIPT(X, shown)                                                                               \
    SCRIPT(X, summary)                                                                             \
    SCRIPT(X, token)                                                                               \
    SCRIPT(X, weights)

/* The assembler copies the file in, between two labels. */
#define EMBED(symbol, path, file, media_type)                                                      \
    __asm__(".pushsection .rodata\n"                                                               \
            "asset_" #symbol ": .incbin \"" file "\"\n"                                            \
            "asset_" #symbol "_end:\n"                                                             \
            ".popsection");                                                                        \
    extern const char asset_##symbol[], asset_##symbol##_end[];

#define ROW(symbol, path, file, media_type)                                                        \
    {path, media_type, asset_##symbol, asset_##symbol##_end},

EACH_ASSET(EMBED)

static const asset assets[] = {EACH_ASSET(ROW)};

static const asset *find_asset(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(assets); i++) {
        if (strcmp(assets[i].path, path) == 0) return &assets[i];
    }
    return NULL;
}

/* The prefix needs no escaping, and one replacement is much faster than parsing the document. */
static bool reply_with_prefixed_spec(reply *out, const asset *spec, span prefix, problem *why)
{
    size_t size = (size_t)(spec->end - spec->data);
    const char *url = memmem(spec->data, size, BEFORE_SERVER_URL, strlen(BEFORE_SERVER_URL));
    assert(url);
    url += strlen(BEFORE_SERVER_URL);
    buffer_reserve(&out->body, size + prefix.size);
    buffer_append(&out->body, spec->data, (size_t)(url - spec->data));
    buffer_append(&out->body, prefix.text, prefix.size);
    buffer_append(&out->body, url + 1, (size_t)(spec->end - url - 1));
    return out->body.failed ? FAIL_NO_MEMORY(why) : reply_with_body(out, spec->media_type);
}

bool handle_asset(request *self, problem *why)
{
    const asset *found = find_asset(self->head.path);
    if (!found) return FAIL(why, PROBLEM_NOT_FOUND, "the console has no such file; start at /");
    span prefix = proxy_path_prefix(&self->head, self->service->settings);
    if (found->data == asset_spec && prefix.size > 0)
        return reply_with_prefixed_spec(&self->reply, found, prefix, why);
    reply_with_constant(&self->reply, found->media_type, found->data,
                        (size_t)(found->end - found->data));
    reply_add_header(&self->reply, "Content-Security-Policy", CONTENT_SECURITY_POLICY);
    return true;
}
