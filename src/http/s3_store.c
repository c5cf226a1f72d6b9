/* Gives each operation on objects its requests. */
#include "http/s3_store.h"

#include "base/table.h"
#include "http/file.h"
#include "http/s3_lease.h"
#include "http/s3_xml.h"

#include <stdlib.h>
#include <string.h>

/* A page has at most 1,000 keys, each of up to 1,024 bytes that may all be escaped. */
enum { LARGEST_PAGE = 8 << 20, LARGEST_IGNORED_RANGE = 128 << 20 };

struct s3_store {
    struct object_store store;
    struct s3_client client;
    struct s3_lease lease;
};

static struct s3_client *client_of(struct object_store *store)
{
    return &((struct s3_store *)store)->client;
}

struct listing {
    struct s3_client *client;
    struct job *job;
    object_visitor *visit;
    void *context;
    struct buffer page;
    struct buffer text;
    struct buffer token; /* Of the next page. */
    struct table tokens;
};

/* A signature needs the parameters in the order of their names. */
static bool fetch_page(struct listing *listing)
{
    static const char continuation[] = "?continuation-token=";
    static const char rest[] = "encoding-type=url&list-type=2&prefix=";
    struct buffer *query = &listing->text;
    const bool is_first = listing->token.size == 0;
    buffer_set_text(query, continuation, is_first ? 1 : strlen(continuation));
    s3_append_escaped(query, buffer_text(&listing->token), IN_QUERY);
    buffer_append_text(query, "&", is_first ? 0 : 1);
    buffer_append_text(query, rest, strlen(rest));
    s3_append_escaped(query, buffer_text(&listing->client->address.key), IN_QUERY);
    if (query->failed)
        return job_no_memory(listing->job);
    const struct s3_call call = {.name = "",
                                 .query = buffer_text(query),
                                 .form.most_reply = LARGEST_PAGE,
                                 .body = &listing->page};
    if (s3_send(listing->client, listing->job, &call) != OBJECT_DONE)
        return false;
    return buffer_append_text(&listing->page, "", 0) || job_no_memory(listing->job);
}

static bool refuse_listing(const struct listing *listing, const char *flaw)
{
    if (listing->text.failed || listing->token.failed)
        return job_no_memory(listing->job);
    return job_fail(listing->job, HARC_IO_ERROR, buffer_text(&listing->client->server.name),
                    "cannot list: %s", flaw);
}

/* In place. A listing writes a space as '+'. */
static void unescape(char *key)
{
    static const char digits[] = "0123456789ABCDEFabcdef";
    const char *from = key;
    for (; *from; from++) {
        if (*from == '%' && strspn(from + 1, digits) >= 2) {
            *key++ = (char)strtoul((char[]){from[1], from[2], '\0'}, NULL, 16);
            from += 2;
        } else {
            *key++ = (char)(*from == '+' ? ' ' : *from);
        }
    }
    *key = '\0';
}

/* False at the end. The empty name is the marker that some programs make for a folder. */
static bool visit_page(struct listing *listing)
{
    const struct buffer *prefix = &listing->client->address.key;
    const char *at = buffer_text(&listing->page);
    const bool is_escaped = strstr(at, "<EncodingType>url<") != NULL;
    while (xml_next_element(&at, "Key", &listing->text)) {
        if (is_escaped && listing->text.size > 0)
            unescape((char *)listing->text.data);
        const char *key = buffer_text(&listing->text);
        if (strncmp(key, buffer_text(prefix), prefix->size) != 0)
            return refuse_listing(listing, "the store gives a key outside the prefix");
        const char *name = key + prefix->size;
        if (*name && strcmp(name, LEASE_NAME) != 0 && !listing->visit(listing->context, name))
            return false;
    }
    return !listing->text.failed || job_no_memory(listing->job);
}

/* False at the end. */
static bool list_page(struct listing *listing)
{
    if (!fetch_page(listing))
        return false;
    const char *page = buffer_text(&listing->page);
    if (!strstr(page, "</ListBucketResult>") ||
        !xml_next_element(&(const char *){page}, "IsTruncated", &listing->text))
        return refuse_listing(listing, "the store's answer is not a whole listing");
    const bool has_more = strcmp(buffer_text(&listing->text), "false") != 0;
    if (!visit_page(listing) || !has_more)
        return false;
    struct buffer *token = &listing->token;
    if (!xml_next_element(&page, "NextContinuationToken", token) || token->size == 0 ||
        table_get(&listing->tokens, token->data, token->size))
        return refuse_listing(listing, "the store says that there is more, and leads no further");
    return table_set(&listing->tokens, token->data, token->size, 1) || job_no_memory(listing->job);
}

static bool list(struct object_store *store, struct job *job, object_visitor *visit, void *context)
{
    struct listing listing = {
        .client = client_of(store), .job = job, .visit = visit, .context = context};
    while (list_page(&listing))
        continue;
    buffer_free(&listing.page);
    buffer_free(&listing.text);
    buffer_free(&listing.token);
    table_free(&listing.tokens);
    return !job_failed(job);
}

static enum object_result get(struct object_store *store, struct job *job, const char *name,
                              size_t most, struct buffer *content, struct object_tag *tag)
{
    return s3_get(client_of(store), job, name, most, content, tag);
}

/* A store that gives no ranges sends the whole object. */
static enum object_result read_range(struct object_store *store, struct job *job, const char *name,
                                     void *data, size_t size, uint64_t offset)
{
    struct buffer body = {0};
    struct reply reply;
    const struct s3_call call = {.name = name,
                                 .form.most_reply = LARGEST_IGNORED_RANGE,
                                 .start = offset,
                                 .end = offset + size,
                                 .body = &body,
                                 .reply = &reply};
    const enum object_result result = s3_send(client_of(store), job, &call);
    size_t got = 0;
    if (result == OBJECT_DONE && offset - reply.start < body.size) {
        const size_t skipped = (size_t)(offset - reply.start);
        got = body.size - skipped < size ? body.size - skipped : size;
        memcpy(data, body.data + skipped, got);
    }
    memset((uint8_t *)data + got, 0, size - got);
    buffer_free(&body);
    return result;
}

static enum object_result replace(struct object_store *store, struct job *job, const char *name,
                                  struct bytes content, struct object_tag *tag)
{
    return s3_replace(client_of(store), job, name, content, tag);
}

/* A bucket's policy may demand a condition of each write. Since the name is new, only a repetition
 * of this request can make it fail. */
static bool put(struct object_store *store, struct job *job, const char *name, struct bytes content)
{
    const enum object_result result = replace(store, job, name, content, &(struct object_tag){""});
    if (result == OBJECT_CHANGED)
        return job_fail(job, HARC_IO_ERROR, store->name, "cannot write: the store refuses %s",
                        name);
    return result == OBJECT_DONE;
}

static bool remove_object(struct object_store *store, struct job *job, const char *name)
{
    return s3_remove(client_of(store), job, name);
}

static bool lock(struct object_store *store, struct job *job)
{
    return s3_lease_take(&((struct s3_store *)store)->lease, client_of(store), job);
}

static uint64_t room(struct object_store *store)
{
    (void)store;
    return UINT64_MAX;
}

static void close_store(struct object_store *store)
{
    struct s3_store *self = (struct s3_store *)store;
    s3_lease_give_up(&self->lease);
    s3_client_free(&self->client);
    free(self);
}

struct object_store *s3_store_open(struct job *job, const char *address)
{
    struct s3_store *self = job_alloc(job, sizeof *self);
    if (!self)
        return NULL;
    if (!s3_client_init(&self->client, job, address)) {
        close_store(&self->store);
        return NULL;
    }
    self->store = (struct object_store){.name = buffer_text(&self->client.server.name),
                                        .list = list,
                                        .get = get,
                                        .read = read_range,
                                        .put = put,
                                        .replace = replace,
                                        .remove = remove_object,
                                        .lock = lock,
                                        .room = room,
                                        .read_ahead = http_file_open_over,
                                        .close = close_store};
    return &self->store;
}
