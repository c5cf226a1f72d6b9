/* Messages on standard error. Names and texts are escaped here, so callers pass them raw. */
#ifndef CLI_OUTPUT_MESSAGE_H
#define CLI_OUTPUT_MESSAGE_H

#include "base/buffer.h"
#include "base/job.h"

/* "harc: PATH: TEXT". `path` may be NULL. */
void say(const char *path, const char *format, ...) PRINTF_LIKE(2, 3);

/* A line without the program's name, for advice after an error, or for a summary. */
void say_more(const char *format, ...) PRINTF_LIKE(1, 2);

/* Later messages go to the system log instead, for a program that has left its terminal. */
void say_to_system_log(void);

/* These three are false, so that a caller can report and fail in one statement. */

#define say_fail(...) job_false((say(__VA_ARGS__), 0))

static inline bool say_no_memory(void)
{
    return say_fail(NULL, "out of memory");
}

/* "harc: PATH: cannot ACTION: the text of `error`". */
static inline bool say_errno(int error, const char *path, const char *action)
{
    return say_fail(path, "cannot %s: %s", action, errno_text(error).text);
}

#endif
