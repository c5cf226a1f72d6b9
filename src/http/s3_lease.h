/* Makes writers to one prefix take turns, by an object that its holder keeps changing. No clocks
 * are compared: a lease has lapsed once it has been seen unchanged for the timeout. */
#ifndef HTTP_S3_LEASE_H
#define HTTP_S3_LEASE_H

#include "base/side_job.h"
#include "http/s3_client.h"

#define LEASE_NAME "lock"

/* Zeroed, it is not held. It may not be moved. */
struct s3_lease {
    struct s3_client *client; /* Set while it is held. */
    struct object_tag tag;
    bool is_lost;
    bool has_thread;
    pthread_t thread;
    int wake[2]; /* A pipe, in which a byte ends the thread. */
    struct side_job renewal;
};

/* It also fails the job if the store ignores the conditions of a write. */
bool s3_lease_take(struct s3_lease *lease, struct s3_client *client, struct job *job);
void s3_lease_give_up(struct s3_lease *lease);

#endif
