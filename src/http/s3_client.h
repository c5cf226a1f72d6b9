/* Sends single requests to one prefix of a bucket, over connections that it keeps. */
#ifndef HTTP_S3_CLIENT_H
#define HTTP_S3_CLIENT_H

#include "http/download.h"
#include "http/s3_address.h"
#include "io/object_store.h"

/* Any thread may use it. It may not be moved. */
struct s3_client {
    struct server server;
    struct s3_address address;
    pthread_mutex_t lock;
    struct buffer idle; /* Pointers to downloads. */
};

/* s3_client_free() is due in any case. False if the job failed. */
bool s3_client_init(struct s3_client *client, struct job *job, const char *address);
void s3_client_free(struct s3_client *client);

/* `name` is the object's, or with a `query` only for messages. `body` gets that of the reply, and
 * `reply` its headers. Either may be NULL. */
struct s3_call {
    const char *name;
    const char *query;
    struct request_form form;
    uint64_t start;
    uint64_t end; /* 0 for all of the object. */
    struct buffer *body;
    struct reply *reply;
};

/* OBJECT_CHANGED stands for a condition that does not hold. */
enum object_result s3_send(struct s3_client *client, struct job *job, const struct s3_call *call);

/* As the members of struct object_store. */
enum object_result s3_get(struct s3_client *client, struct job *job, const char *name, size_t most,
                          struct buffer *content, struct object_tag *tag);
enum object_result s3_replace(struct s3_client *client, struct job *job, const char *name,
                              struct bytes content, struct object_tag *tag);
bool s3_remove(struct s3_client *client, struct job *job, const char *name);

/* The first step of s3_replace(): it does not look whether a refusal answers a repeated request. */
enum object_result s3_put_if(struct s3_client *client, struct job *job, const char *name,
                             struct bytes content, struct object_tag *tag);

#endif
