/* Exact, fast and locale-free conversion of doubles, by libstdc++'s from_chars and to_chars. */
#ifndef PROTO_BASE_NUMBER_H
#define PROTO_BASE_NUMBER_H

#ifdef __cplusplus
extern "C" {
#endif

/* The most that number_write() writes. */
#define NUMBER_SIZE 24

/* Reads the longest prefix of [text, end) that strtod() would, but for spaces, '+' and hexadecimal.
 * Returns the end of that prefix, or NULL if there is none. A magnitude beyond a double's range
 * gives NaN, whether too large or too small, so that it cannot pass for zero or an infinity. */
const char *number_read(const char *text, const char *end, double *out);

/* Writes the shortest text that reads back as `value`, and returns its end. */
char *number_write(char *out, double value);

#ifdef __cplusplus
}
#endif

#endif
