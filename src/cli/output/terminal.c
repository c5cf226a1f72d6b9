/* The terminal on standard error: its width, its colours, and one line that is drawn over. */
#include "cli/output/terminal.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static pthread_mutex_t line_lock = PTHREAD_MUTEX_INITIALIZER;
static bool line_is_shown;

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool terminal_can_draw(void)
{
    const char *kind = setting("TERM");
    return isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
}

bool terminal_wants_colour(void)
{
    return !setting("NO_COLOR");
}

/* Read from the names, since loading the locale would slow every start. */
bool terminal_reads_utf8(void)
{
    const char *locale = setting("LC_ALL");
    if (!locale)
        locale = setting("LC_CTYPE");
    if (!locale)
        locale = setting("LANG");
    return locale && (strcasestr(locale, "utf-8") || strcasestr(locale, "utf8"));
}

size_t terminal_columns(void)
{
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

void status_line_show(const char *text)
{
    const pid_t foreground = tcgetpgrp(STDERR_FILENO);
    pthread_mutex_lock(&line_lock);
    line_is_shown = foreground < 0 || foreground == getpgrp();
    if (line_is_shown)
        fprintf(stderr, "\r%s\033[K", text);
    pthread_mutex_unlock(&line_lock);
}

void status_line_pause(void)
{
    pthread_mutex_lock(&line_lock);
    if (line_is_shown)
        fputs("\r\033[K", stderr);
    line_is_shown = false;
}

void status_line_resume(void)
{
    pthread_mutex_unlock(&line_lock);
}

void status_line_clear(void)
{
    status_line_pause();
    status_line_resume();
}
