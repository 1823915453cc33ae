#include "server/http/token.h"

#include <string.h>

#define SCHEME "Bearer "

/* Its time depends on the two lengths alone, and not on where the texts differ. */
static bool is_secret(const char *given, size_t size, const char *secret)
{
    if (!secret) return false;
    size_t secret_size = strlen(secret);
    volatile unsigned difference = size != secret_size;
    for (size_t i = 0; i < size; i++)
        difference |= (unsigned char)(given[i] ^ secret[i % secret_size]);
    return difference == 0;
}

static access_level level_of(const settings *chosen, const char *authorization)
{
    if (strncasecmp(authorization, SCHEME, strlen(SCHEME)) != 0) return ACCESS_OPEN;
    const char *given = authorization + strlen(SCHEME);
    given += strspn(given, " ");
    size_t size = strlen(given);
    while (size > 0 && (given[size - 1] == ' ' || given[size - 1] == '\t')) size--;

    bool may_write = is_secret(given, size, chosen->token);
    bool may_read = is_secret(given, size, chosen->read_token);
    return may_write ? ACCESS_WRITE : may_read ? ACCESS_READ : ACCESS_OPEN;
}

bool token_allows(const settings *chosen, const char *authorization, access_level needed,
                  problem *why)
{
    if (needed == ACCESS_OPEN || (!chosen->token && !chosen->read_token)) return true;
    if (!authorization) {
        return FAIL(why, PROBLEM_UNAUTHORIZED, "send a token, as in Authorization: Bearer TOKEN");
    }
    access_level granted = level_of(chosen, authorization);
    if (granted == ACCESS_OPEN) {
        return FAIL(why, PROBLEM_UNAUTHORIZED,
                    "the token is not known here; send it as in Authorization: Bearer TOKEN");
    }
    return granted >= needed ||
           FAIL(why, PROBLEM_FORBIDDEN,
                "the read token allows only reads and draws; use the full one");
}
