/* What all requests for one file share. */
#include "http/server.h"

#include "text/url.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

/* It goes into a header, so a line end in it could add others. */
static bool read_secret(struct job *job, const char *variable, const char **secret)
{
    const char *text = getenv(variable);
    *secret = text && *text ? text : NULL;
    for (; text && *text; text++)
        if ((uint8_t)*text <= ' ' || (uint8_t)*text > '~')
            return job_fail(job, HARC_INVALID, NULL,
                            "%s holds a space, a line end or another character that it cannot have",
                            variable);
    return true;
}

static bool read_s3_credentials(struct credentials *credentials, struct job *job)
{
    credentials->is_s3 = true;
    if (!read_secret(job, "AWS_ACCESS_KEY_ID", &credentials->key_id))
        return false;
    if (!read_secret(job, "AWS_SECRET_ACCESS_KEY", &credentials->secret_key))
        return false;
    if (!credentials->key_id != !credentials->secret_key)
        return job_fail(job, HARC_INVALID, NULL,
                        "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set together");
    return !credentials->key_id ||
           read_secret(job, "AWS_SESSION_TOKEN", &credentials->session_token);
}

/* A URL with a password or a signature has its own, and servers refuse a second. */
static bool read_credentials(struct credentials *credentials, struct job *job, const char *url)
{
    static const char secure[] = "https://";
    if (url_is_s3(url))
        return read_s3_credentials(credentials, job);
    if (strncasecmp(url, secure, strlen(secure)) != 0)
        return true;
    const char *host = url + strlen(secure);
    if (host[strcspn(host, "@/?#")] == '@' || strstr(host, "Signature="))
        return true;
    return read_secret(job, "HARC_HTTP_TOKEN", &credentials->bearer_token);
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
    if (!read_credentials(&server->credentials, job, url))
        return false;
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
