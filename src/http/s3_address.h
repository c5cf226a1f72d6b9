/* Turns s3://BUCKET/KEY into the URLs of requests, by the environment's settings. */
#ifndef HTTP_S3_ADDRESS_H
#define HTTP_S3_ADDRESS_H

#include "base/buffer.h"
#include "base/job.h"

enum { S3_LONGEST_KEY = 1024 };

/* Zeroed, it can be freed. */
struct s3_address {
    struct buffer bucket_url; /* It ends in '/'. */
    struct buffer key;        /* As it was given. */
};

/* AWS_REGION, or what S3 takes without one. */
const char *s3_region(void);

/* `reserved` is how many bytes will be appended to the key. False if the job failed. */
bool s3_address_parse(struct s3_address *address, struct job *job, const char *text,
                      size_t reserved);
void s3_address_free(struct s3_address *address);

enum url_part { IN_PATH, IN_QUERY };

/* Appends text with the escapes that a signature requires. A failure shows in the buffer. */
void s3_append_escaped(struct buffer *url, const char *text, enum url_part part);

/* Makes `url` that of the object whose key is the address's, with `name` appended. */
void s3_object_url(const struct s3_address *address, const char *name, struct buffer *url);

#endif
