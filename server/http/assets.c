#include "server/http/assets.h"

#include <string.h>

#define SCRIPT(X, name) CONSOLE(X, name, js, "text/javascript; charset=utf-8")
#define CONSOLE(X, name, suffix, media_type)                                                       \
    X(name##_##suffix, "/console/" #name "." #suffix, "server/console/" #name "." #suffix,         \
      media_type)

/* Calls X(symbol, path, file, media type) for each asset. */
#define EACH_ASSET(X)                                                                              \
    X(page, "/", "server/console/index.html", "text/html; charset=utf-8")                          \
    X(spec, "/openapi.json", "proto/openapi.json", "application/json")                             \
    CONSOLE(X, icon, svg, "image/svg+xml")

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

const asset *asset_find(const char *path)
{
    for (size_t i = 0; i < sizeof assets / sizeof assets[0]; i++) {
        if (strcmp(assets[i].path, path) == 0) return &assets[i];
    }
    return NULL;
}
