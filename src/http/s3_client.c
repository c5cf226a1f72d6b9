/* Lends connections to requests, and turns S3's answers into results. */
#include "http/s3_client.h"

#include "http/s3_xml.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 32 };

bool s3_client_init(struct s3_client *client, struct job *job, const char *address)
{
    *client = (struct s3_client){.lock = PTHREAD_MUTEX_INITIALIZER};
    if (!server_init(&client->server, job, address))
        return false;
    return s3_address_parse(&client->address, job, address, LONGEST_NAME);
}

static void discard(struct download *download)
{
    if (download)
        connection_free(&download->connection);
    free(download);
}

void s3_client_free(struct s3_client *client)
{
    for (size_t at = 0; at < BUFFER_COUNT(&client->idle, struct download *); at++)
        discard(BUFFER_ITEMS(&client->idle, struct download *)[at]);
    buffer_free(&client->idle);
    s3_address_free(&client->address);
    server_free(&client->server);
    pthread_mutex_destroy(&client->lock);
}

static struct download *borrow(struct s3_client *client, struct job *job)
{
    struct download *download = NULL;
    pthread_mutex_lock(&client->lock);
    const size_t count = BUFFER_COUNT(&client->idle, struct download *);
    if (count > 0) {
        download = BUFFER_ITEMS(&client->idle, struct download *)[count - 1];
        client->idle.size -= sizeof(struct download *);
    }
    pthread_mutex_unlock(&client->lock);
    if (download)
        return download;
    download = malloc(sizeof *download);
    if (download && download_init(download, &client->server))
        return download;
    discard(download);
    job_report_failure(job, HARC_UNSUPPORTED, buffer_text(&client->server.name),
                       "libcurl cannot be set up");
    return NULL;
}

static void give_back(struct s3_client *client, struct download *download)
{
    pthread_mutex_lock(&client->lock);
    const bool is_kept = buffer_append(&client->idle, &download, sizeof(struct download *));
    pthread_mutex_unlock(&client->lock);
    if (!is_kept)
        discard(download);
}

static enum object_result judge(const struct s3_client *client, struct job *job,
                                const struct s3_call *call, const struct download *download)
{
    const unsigned status = download->failure.http_status;
    const bool lacks_bucket = strcmp(download->failure.code.text, "NoSuchBucket") == 0;
    const bool is_absent = status == HTTP_NOT_FOUND && !lacks_bucket && !call->query;
    if (call->form.condition && (status == HTTP_PRECONDITION_FAILED || is_absent))
        return OBJECT_CHANGED;
    if (is_absent && call->form.method != METHOD_PUT)
        return OBJECT_ABSENT;
    if (status == HTTP_RANGE_NOT_SATISFIABLE && call->end > 0)
        return OBJECT_DONE;
    char path[2 * S3_LONGEST_KEY];
    snprintf(path, sizeof path, "%s%s", buffer_text(&client->server.name), call->name);
    job_report_failure(job, download->failure.status, path, "%s", download->failure.text);
    return OBJECT_FAILED;
}

static void build_url(const struct s3_client *client, const struct s3_call *call,
                      struct buffer *url)
{
    const struct buffer *bucket = &client->address.bucket_url;
    if (!call->query) {
        s3_object_url(&client->address, call->name, url);
        return;
    }
    buffer_set_text(url, buffer_text(bucket), bucket->size);
    buffer_append_text(url, call->query, strlen(call->query));
}

static enum object_result exchange(struct s3_client *client, struct job *job,
                                   const struct s3_call *call, struct download *download,
                                   const char *url)
{
    struct buffer unread = {0};
    download_choose(download, call->start, call->end > 0 ? call->end : UNKNOWN_LENGTH);
    const bool is_done =
        download_exchange(download, job, url, &call->form, call->body ? call->body : &unread);
    buffer_free(&unread);
    if (call->reply)
        *call->reply = download->connection.reply;
    return is_done ? OBJECT_DONE : judge(client, job, call, download);
}

enum object_result s3_send(struct s3_client *client, struct job *job, const struct s3_call *call)
{
    struct download *download = borrow(client, job);
    if (!download)
        return OBJECT_FAILED;
    struct buffer url = {0};
    enum object_result result = OBJECT_FAILED;
    build_url(client, call, &url);
    if (url.failed)
        job_no_memory(job);
    else
        result = exchange(client, job, call, download, buffer_text(&url));
    buffer_free(&url);
    give_back(client, download);
    return result;
}

/* Without a tag, a later request could only write blindly. */
static enum object_result take_tag(const struct s3_client *client, struct job *job,
                                   const struct reply *reply, struct object_tag *tag)
{
    snprintf(tag->text, sizeof tag->text, "%s", reply->etag);
    if (*tag->text)
        return OBJECT_DONE;
    job_report_failure(job, HARC_UNSUPPORTED, buffer_text(&client->server.name),
                       "the store gives no ETag, so a change by another writer would not show");
    return OBJECT_FAILED;
}

enum object_result s3_get(struct s3_client *client, struct job *job, const char *name, size_t most,
                          struct buffer *content, struct object_tag *tag)
{
    struct reply reply;
    const enum object_result result = s3_send(
        client, job,
        &(struct s3_call){.name = name, .form.most_reply = most, .body = content, .reply = &reply});
    if (tag)
        *tag = (struct object_tag){0};
    return tag && result == OBJECT_DONE ? take_tag(client, job, &reply, tag) : result;
}

enum object_result s3_put_if(struct s3_client *client, struct job *job, const char *name,
                             struct bytes content, struct object_tag *tag)
{
    char condition[sizeof tag->text + 16] = "If-None-Match: *";
    if (*tag->text)
        snprintf(condition, sizeof condition, "If-Match: %s", tag->text);
    struct reply reply;
    const struct s3_call call = {
        .name = name,
        .form = {.method = METHOD_PUT, .content = content, .condition = condition},
        .reply = &reply};
    const enum object_result result = s3_send(client, job, &call);
    return result == OBJECT_DONE ? take_tag(client, job, &reply, tag) : result;
}

/* A request whose answer was lost is repeated, and then refused because of itself. */
enum object_result s3_replace(struct s3_client *client, struct job *job, const char *name,
                              struct bytes content, struct object_tag *tag)
{
    enum object_result result = s3_put_if(client, job, name, content, tag);
    if (result != OBJECT_CHANGED)
        return result;
    struct buffer stored = {0};
    struct object_tag found;
    if (s3_get(client, job, name, INT32_MAX, &stored, &found) == OBJECT_FAILED) {
        result = OBJECT_FAILED;
    } else if (*found.text && stored.size == content.size &&
               memcmp(buffer_text(&stored), content.data, content.size) == 0) {
        *tag = found;
        result = OBJECT_DONE;
    }
    buffer_free(&stored);
    return result;
}

bool s3_remove(struct s3_client *client, struct job *job, const char *name)
{
    const struct s3_call call = {.name = name, .form.method = METHOD_DELETE};
    return s3_send(client, job, &call) != OBJECT_FAILED;
}
