/* What all requests for one file share. */
#include "http/server.h"

#include "text/url.h"

#include <stdlib.h>
#include <string.h>

enum { DEFAULT_RETRIES = 5, MOST_RETRIES = 1000, DEFAULT_TIMEOUT = 15, LONGEST_TIMEOUT = 86400 };

/* Leaves `number` alone if the variable is unset or empty. */
static bool read_setting(struct job *job, const char *variable, unsigned min, unsigned max,
                         unsigned *number)
{
    const char *text = getenv(variable);
    if (!text || !*text)
        return true;
    const unsigned long value = strtoul(text, NULL, 10);
    if (text[strspn(text, "0123456789")] || value < min || value > max)
        return job_fail(job, HARC_INVALID, NULL,
                        "%s must be a whole number from %u to %u, not '%s'", variable, min, max,
                        text);
    *number = (unsigned)value;
    return true;
}

bool server_init(struct server *server, struct job *job, const char *url)
{
    *server = (struct server){.retries = DEFAULT_RETRIES,
                              .timeout_seconds = DEFAULT_TIMEOUT,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!buffer_set_text(&server->url, url, strlen(url)))
        return job_no_memory(job);
    if (!url_append_public(&server->name, url))
        return job_no_memory(job);
    if (!read_setting(job, "HARC_HTTP_RETRIES", 0, MOST_RETRIES, &server->retries))
        return false;
    return read_setting(job, "HARC_HTTP_TIMEOUT", 1, LONGEST_TIMEOUT, &server->timeout_seconds);
}

void server_free(struct server *server)
{
    buffer_free(&server->url);
    buffer_free(&server->name);
    buffer_free(&server->target);
    pthread_mutex_destroy(&server->lock);
}

bool server_poll(struct server *server, struct job *job)
{
    const harc_progress step = {.received_bytes = atomic_exchange(&server->unreported, 0)};
    return job_advance(job, &step);
}

bool server_has_same_file(struct server *server, const struct version *version)
{
    if (version_differs(&server->version, version))
        return false;
    if (version->place_hash == server->version.place_hash)
        return true;
    pthread_mutex_lock(&server->lock);
    if (server->mirror.place_hash != version->place_hash)
        server->mirror = *version;
    const bool is_same = !version_differs(&server->mirror, version);
    pthread_mutex_unlock(&server->lock);
    return is_same;
}

bool server_get_target(struct server *server, struct buffer *target)
{
    pthread_mutex_lock(&server->lock);
    const bool copied = buffer_set_text(target, buffer_text(&server->target), server->target.size);
    pthread_mutex_unlock(&server->lock);
    return copied && target->size > 0;
}

void server_set_target(struct server *server, const char *target)
{
    pthread_mutex_lock(&server->lock);
    if (!buffer_set_text(&server->target, target, strlen(target)))
        buffer_free(&server->target);
    pthread_mutex_unlock(&server->lock);
}
