/* The threads that take the kernel's requests and answer them. */
#ifndef MOUNT_FUSE_SERVERS_H
#define MOUNT_FUSE_SERVERS_H

#include "mount/fuse/operations.h"

/* They mostly wait, for the kernel or for a server. */
enum { SERVER_THREADS = 8 };

/* It may not be moved. */
struct servers {
    struct job *job;
    struct fuse_session *fuse;
    int events; /* Where idle threads sleep. It watches the device and `stop`. */
    int stop;
    atomic_bool is_stopping;
    size_t count;
    pthread_t threads[SERVER_THREADS];
};

/* False if the job failed. servers_stop() is due in any case. */
bool servers_start(struct servers *servers, struct job *job, struct fuse_session *fuse);
void servers_stop(struct servers *servers);

#endif
