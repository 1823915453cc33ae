/* The files that are built into the binary: the console and the OpenAPI document. */
#include "server/http/handlers.h"

#include <assert.h>
#include <string.h>

#define SPEC_PATH "/openapi.json"

/* What comes before the server's URL, which is "/", in proto/openapi.json. */
#define BEFORE_SERVER_URL "\"servers\": [{\"url\": \""

#define CONTENT_SECURITY_POLICY                                                                    \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "                \
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

/* The assembler writes each asset's path and then its text, both with a NUL after them. An empty
 * path ends the list. The Makefile defines CONSOLE_FILES as their names, between spaces. */
#define ASSET(path, file) ".asciz \"" path "\"\n.incbin \"" file "\"\n.byte 0\n"

/* clang-format off */
__asm__(".pushsection .rodata\n"
        "assets:\n"
        ASSET("/", "server/console/index.html")
        ASSET(SPEC_PATH, "proto/openapi.json")
        ".irp name, " CONSOLE_FILES "\n"
        ASSET("/console/\\name", "server/console/\\name")
        ".endr\n"
        ".byte 0\n"
        ".popsection");
/* clang-format on */

extern const char assets[];

static const char *find_asset(const char *path)
{
    for (const char *each = assets; *each;) {
        const char *text = each + strlen(each) + 1;
        if (strcmp(each, path) == 0) return text;
        each = text + strlen(text) + 1;
    }
    return NULL;
}

static const char *media_type_of(const char *path)
{
    const char *suffix = strrchr(path, '.');
    if (!suffix) return "text/html; charset=utf-8";
    if (strcmp(suffix, ".js") == 0) return "text/javascript; charset=utf-8";
    if (strcmp(suffix, ".css") == 0) return "text/css; charset=utf-8";
    return strcmp(suffix, ".svg") == 0 ? "image/svg+xml" : format_media_type(FORMAT_JSON);
}

/* The prefix needs no escaping, and one replacement is much faster than parsing the document. */
static bool reply_with_prefixed_spec(reply *out, const char *spec, span prefix, problem *why)
{
    const char *url = strstr(spec, BEFORE_SERVER_URL);
    assert(url);
    url += strlen(BEFORE_SERVER_URL);
    buffer_printf(&out->body, "%.*s%.*s%s", (int)(url - spec), spec, (int)prefix.size, prefix.text,
                  url + 1);
    return out->body.failed ? FAIL_NO_MEMORY(why) : reply_with_body(out, media_type_of(SPEC_PATH));
}

bool handle_asset(request *self, problem *why)
{
    const char *path = self->head.path, *text = find_asset(path);
    if (!text) return FAIL(why, PROBLEM_NOT_FOUND, "the console has no such file; start at /");
    span prefix = proxy_path_prefix(&self->head, self->service->settings);
    if (strcmp(path, SPEC_PATH) == 0 && prefix.size > 0)
        return reply_with_prefixed_spec(&self->reply, text, prefix, why);
    reply_with_constant(&self->reply, media_type_of(path), text, strlen(text));
    reply_add_header(&self->reply, "Content-Security-Policy", CONTENT_SECURITY_POLICY);
    return true;
}
