/* Checks an s3:// address, and finds its server. */
#include "http/s3_address.h"

#include "text/url.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOWER_CASE_AND_DIGITS "abcdefghijklmnopqrstuvwxyz0123456789"
#define UNRESERVED LOWER_CASE_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ-._~"

enum { LONGEST_BUCKET = 255, LONGEST_REGION = 64 };

static void append(struct buffer *url, const char *text)
{
    buffer_append_text(url, text, strlen(text));
}

const char *s3_region(void)
{
    const char *region = getenv("AWS_REGION");
    return region && *region ? region : "us-east-1";
}

void s3_append_escaped(struct buffer *url, const char *text, enum url_part part)
{
    for (; *text; text++) {
        char escape[4] = {*text};
        if (!strchr(UNRESERVED, *text) && (*text != '/' || part == IN_QUERY))
            snprintf(escape, sizeof escape, "%%%02X", (unsigned)(uint8_t)*text);
        append(url, escape);
    }
}

/* Amazon's certificate covers a bucket in the host's name only if that is one label. */
static void append_amazon(struct buffer *url, const char *bucket)
{
    const bool is_label = !bucket[strspn(bucket, LOWER_CASE_AND_DIGITS "-")];
    const char *region = s3_region();
    append(url, "https://");
    append(url, is_label ? bucket : "");
    append(url, is_label ? ".s3." : "s3.");
    append(url, region);
    append(url, strncmp(region, "cn-", 3) == 0 ? ".amazonaws.com.cn" : ".amazonaws.com");
    append(url, is_label ? "" : "/");
    append(url, is_label ? "" : bucket);
}

static bool find_bucket(struct buffer *url, struct job *job, const char *bucket)
{
    const char *endpoint = getenv("AWS_ENDPOINT_URL");
    const char *region = s3_region();
    if (region[strspn(region, UNRESERVED)] || strlen(region) > LONGEST_REGION)
        return job_fail(job, HARC_INVALID, NULL, "AWS_REGION is not the name of a region");
    if (!endpoint || !*endpoint) {
        append_amazon(url, bucket);
    } else if (!url_is_http(endpoint) || strpbrk(endpoint, "@?#")) {
        return job_fail(job, HARC_INVALID, NULL,
                        "AWS_ENDPOINT_URL must be an http:// or https:// URL without a user or a "
                        "query");
    } else {
        append(url, endpoint);
        append(url, endpoint[strlen(endpoint) - 1] == '/' ? "" : "/");
        append(url, bucket);
    }
    append(url, "/");
    return true;
}

bool s3_address_parse(struct s3_address *address, struct job *job, const char *text,
                      size_t reserved)
{
    const char *start = text + strlen("s3://");
    const size_t length = strspn(start, UNRESERVED);
    const char *end = start + length;
    /* The text is not shown, since it may hold a password. */
    if (length == 0 || length > LONGEST_BUCKET || *start == '.' || (*end && *end != '/'))
        return job_fail(job, HARC_INVALID, NULL,
                        "s3:// must be followed by the name of a bucket, and nothing else before "
                        "the next '/'");
    char bucket[LONGEST_BUCKET + 1];
    snprintf(bucket, sizeof bucket, "%.*s", (int)length, start);
    append(&address->key, *end ? end + 1 : "");
    if (address->key.size + reserved > S3_LONGEST_KEY)
        return job_fail(job, HARC_OVER_LIMIT, text,
                        "is too long: at most %zu bytes may follow the bucket",
                        S3_LONGEST_KEY - reserved);
    if (!find_bucket(&address->bucket_url, job, bucket))
        return false;
    return !(address->key.failed || address->bucket_url.failed) || job_no_memory(job);
}

void s3_address_free(struct s3_address *address)
{
    buffer_free(&address->bucket_url);
    buffer_free(&address->key);
}

void s3_object_url(const struct s3_address *address, const char *name, struct buffer *url)
{
    buffer_set_text(url, buffer_text(&address->bucket_url), address->bucket_url.size);
    s3_append_escaped(url, buffer_text(&address->key), IN_PATH);
    s3_append_escaped(url, name, IN_PATH);
}
