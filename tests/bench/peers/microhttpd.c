/* libmicrohttpd with no daemon behind it.
 *
 *     microhttpd PORT FILE TYPE   answers every request with the file
 *     microhttpd PORT FILE TYPE NAME VALUE...
 *                                 the same in a new response each time, with these headers too
 *     microhttpd PORT             answers with 1,000 draws of a million, built with jansson */
#include "tests/bench/peers/mapped.h"

#include <arpa/inet.h>
#include <err.h>
#include <jansson.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#define DRAWS 1000
#define ITEMS 1000000

static struct MHD_Response *typed(struct MHD_Response *response, const char *type)
{
    if (!response || !MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type))
        errx(1, "out of memory");
    return response;
}

static void *file;
static size_t file_size;
static char **type_and_headers;

static struct MHD_Response *file_reply(void)
{
    struct MHD_Response *response =
        typed(MHD_create_response_from_buffer(file_size, file, MHD_RESPMEM_PERSISTENT),
              *type_and_headers);
    for (char **header = type_and_headers + 1; *header; header += 2) {
        if (!MHD_add_response_header(response, header[0], header[1])) errx(1, "bad header");
    }
    return response;
}

/* The draws are uniform and cost next to nothing, so that only the reply is measured. */
static struct MHD_Response *build_reply(void)
{
    static uint64_t state;
    static char text[8 * DRAWS + 256];
    json_t *draws = json_array();
    for (int i = 0; i < DRAWS; i++) {
        state = state * 6364136223846793005U + 1;
        json_array_append_new(draws, json_integer((json_int_t)((state >> 32) * ITEMS >> 32)));
    }
    json_t *reply =
        json_pack("{ss si ss si so}", "id", "00000000-0000-4000-8000-000000000000", "version", 1,
                  "seed", "12345678901234567890", "stream", 1, "draws", draws);
    size_t size = json_dumpb(reply, text, sizeof text, JSON_COMPACT);
    json_decref(reply);
    return typed(MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_COPY),
                 "application/json");
}

static enum MHD_Result answer(void *fixed, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    (void)path, (void)method, (void)version, (void)upload, (void)upload_size;
    /* A reply in the first call would close the connection. */
    if (!*request) {
        *request = connection;
        return MHD_YES;
    }
    struct MHD_Response *response = fixed ? fixed : file ? file_reply() : build_reply();
    enum MHD_Result queued = MHD_queue_response(connection, MHD_HTTP_OK, response);
    if (!fixed) MHD_destroy_response(response);
    return queued;
}

int main(int count, char **arguments)
{
    if (count % 2 != 0) errx(2, "usage: microhttpd PORT [FILE TYPE [NAME VALUE]...]");
    struct sockaddr_in address = {
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)strtoul(arguments[1], NULL, 10)),
        .sin_addr.s_addr = htonl(INADDR_LOOPBACK),
    };
    if (count > 2) {
        file = map_file(arguments[2], &file_size);
        type_and_headers = arguments + 3;
    }
    struct MHD_Response *fixed = count == 4 ? file_reply() : NULL;
    if (!MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_TURBO, 0, NULL, NULL, answer,
                          fixed, MHD_OPTION_SOCK_ADDR, &address, MHD_OPTION_END))
        errx(1, "cannot listen on port %s", arguments[1]);
    return pause();
}
