/* Passes the calls on a struct remote to its ranges. */
#include "http/file.h"

#include <stdlib.h>

static bool read_at(struct remote *remote, struct job *job, void *data, size_t size,
                    uint64_t offset)
{
    return ranges_read(&((struct http_file *)remote)->ranges, job, data, size, offset);
}

static void expect(struct remote *remote, uint64_t offset, uint64_t size)
{
    ranges_expect(&((struct http_file *)remote)->ranges, offset, size);
}

static void limit_read_ahead(struct remote *remote, uint64_t end)
{
    ranges_limit_read_ahead(&((struct http_file *)remote)->ranges, end);
}

void http_file_offer_ranges(struct http_file *file)
{
    file->remote.size = file->server.version.length;
    file->remote.read_at = read_at;
    file->remote.expect = expect;
    file->remote.limit_read_ahead = limit_read_ahead;
}

void http_file_close(struct remote *remote)
{
    struct http_file *file = (struct http_file *)remote;
    ranges_free(&file->ranges);
    server_free(&file->server);
    free(file);
}

struct remote *http_file_open_over(struct job *job, struct remote *source)
{
    struct http_file *file = job_alloc(job, sizeof *file);
    if (!file)
        return NULL;
    file->remote = (struct remote){.name = source->name, .close = http_file_close};
    file->server =
        (struct server){.version.length = source->size, .lock = PTHREAD_MUTEX_INITIALIZER};
    (void)ranges_init(&file->ranges, &file->server, source);
    http_file_offer_ranges(file);
    return &file->remote;
}
