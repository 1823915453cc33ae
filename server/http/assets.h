/* The files that are built into the binary: the console and the OpenAPI document. */
#ifndef SERVER_HTTP_ASSETS_H
#define SERVER_HTTP_ASSETS_H

typedef struct asset {
    const char *path, *media_type;
    const char *data, *end;
} asset;

/* The asset served at "/", "/openapi.json" or "/console/NAME", or NULL if there is none. */
const asset *asset_find(const char *path);

#endif
