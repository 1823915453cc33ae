/* The log: one line on stderr for each event. Control characters are escaped, so a user's text
 * cannot start a new line. */
#ifndef SERVER_BASE_LOG_H
#define SERVER_BASE_LOG_H

typedef enum log_format { LOG_TEXT, LOG_JSON } log_format;

/* Call it before any thread starts. */
void log_set_format(log_format chosen);

#define MAX_LOG_MEMBERS 4096

/* `members` are more members for a line of JSON, each with a comma before it. */
__attribute__((format(printf, 3, 4))) void log_line(const char *level, const char *members,
                                                    const char *format, ...);

#define log_info(...) log_line("info", "", __VA_ARGS__)
#define log_warning(...) log_line("warning", "", __VA_ARGS__)
#define log_error(...) log_line("error", "", __VA_ARGS__)

#endif
