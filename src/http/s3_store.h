/* A store of objects under one prefix of an S3 bucket. */
#ifndef HTTP_S3_STORE_H
#define HTTP_S3_STORE_H

#include "io/object_store.h"

/* `address` is s3://BUCKET/PREFIX/. It sends nothing yet. NULL if the job failed. */
struct object_store *s3_store_open(struct job *job, const char *address);

#endif
