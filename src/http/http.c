/* Opens a URL, and finds out whether its server gives ranges. */
#include "http/http.h"

#include "config.h"
#include "http/file.h"
#include "http/s3_address.h"
#include "http/s3_store.h"

#include <stdlib.h>

/* Enough to tell any format by, and all of a small archive. */
enum { FIRST_REQUEST = 64 << 10 };

static struct download *first_download(struct http_file *file)
{
    return &file->ranges.fetchers[0].download;
}

static bool read_in_order(struct remote *remote, struct job *job, void *data, size_t size,
                          size_t *got)
{
    struct http_file *file = (struct http_file *)remote;
    struct download *download = first_download(file);
    return download_read(download, job, data, size, got) ||
           download_report(&download->failure, &file->server, job);
}

static bool refuses_ranges(unsigned status)
{
    return status == HTTP_BAD_REQUEST || status == HTTP_RANGE_NOT_SATISFIABLE ||
           status == HTTP_NOT_IMPLEMENTED;
}

/* Asks for the first bytes, since a presigned URL refuses HEAD and some servers refuse a range that
 * counts from the end. */
static bool probe(struct http_file *file, struct job *job)
{
    struct download *download = first_download(file);
    const struct reply *reply = &download->connection.reply;
    download_choose(download, 0, FIRST_REQUEST);
    const bool answered = download_await_reply(download, job);
    if (!answered && !refuses_ranges(reply->status))
        return download_report(&download->failure, &file->server, job);
    file->remote.is_encoded = answered && reply->is_encoded;
    if (answered && reply->status == HTTP_PARTIAL_CONTENT &&
        reply->version.length != UNKNOWN_LENGTH) {
        http_file_offer_ranges(file);
        return ranges_begin(&file->ranges, job);
    }
    file->remote.read = read_in_order;
    if (answered && reply->status == HTTP_OK)
        download->end = reply->version.length;
    else
        download_choose(download, 0, UNKNOWN_LENGTH);
    if (!download_await_reply(download, job))
        return download_report(&download->failure, &file->server, job);
    file->remote.is_encoded = reply->is_encoded;
    return true;
}

static bool find_object(struct server *server, struct job *job, const char *text)
{
    struct s3_address address = {0};
    if (s3_address_parse(&address, job, text, 0))
        s3_object_url(&address, "", &server->url);
    s3_address_free(&address);
    return server->url.failed ? job_no_memory(job) : !job_failed(job);
}

static struct remote *open_file(struct job *job, const char *url)
{
    struct http_file *file = job_alloc(job, sizeof *file);
    if (!file)
        return NULL;
    const bool configured =
        server_init(&file->server, job, url) &&
        (!file->server.credentials.is_s3 || find_object(&file->server, job, url));
    file->remote =
        (struct remote){.name = buffer_text(&file->server.name), .close = http_file_close};
    if (!ranges_init(&file->ranges, &file->server, NULL))
        job_report_failure(job, HARC_UNSUPPORTED, file->remote.name, "libcurl cannot be set up");
    else if (configured && probe(file, job))
        return &file->remote;
    http_file_close(&file->remote);
    return NULL;
}

const void *harc_http_entry(void)
{
    static const struct http_module module = {PACKAGE_VERSION, open_file, s3_store_open};
    return &module;
}
