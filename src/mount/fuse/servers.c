/* Idle threads sleep in one epoll set, which wakes one for each request, and all to stop. */
#include "mount/fuse/servers.h"

#include "io/fdio.h"
#include "os/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

static bool fail(const struct servers *servers, int error)
{
    return job_fail_errno(servers->job, error, FUSE_DEVICE, "read");
}

/* False if no more requests will come. */
static bool answer_request(const struct servers *servers, struct fuse_buf *request)
{
    struct epoll_event event;
    if (epoll_wait(servers->events, &event, 1, -1) < 0)
        return errno == EINTR || fail(servers, errno);
    if (servers->is_stopping)
        return false;
    const int size = fuse_session_receive_buf(servers->fuse, request);
    /* From here on the next request wakes another thread. */
    event.events = EPOLLIN | EPOLLONESHOT;
    if (epoll_ctl(servers->events, EPOLL_CTL_MOD, fuse_session_fd(servers->fuse), &event) != 0)
        return fail(servers, errno);
    if (size < 0)
        return size == -EAGAIN || size == -EINTR || fail(servers, -size);
    if (size > 0)
        fuse_session_process_buf(servers->fuse, request);
    return size > 0;
}

static void *run_thread(void *argument)
{
    struct fuse_buf request = {0};
    while (answer_request(argument, &request))
        continue;
    free(request.mem);
    return NULL;
}

static bool open_events(struct servers *servers)
{
    const int device = fuse_session_fd(servers->fuse);
    struct epoll_event one = {.events = EPOLLIN | EPOLLONESHOT};
    struct epoll_event all = {.events = EPOLLIN};
    servers->events = epoll_create1(EPOLL_CLOEXEC);
    servers->stop = eventfd(0, EFD_CLOEXEC);
    if (servers->events < 0 || servers->stop < 0)
        return false;
    if (fcntl(device, F_SETFL, O_NONBLOCK) != 0)
        return false;
    if (epoll_ctl(servers->events, EPOLL_CTL_ADD, device, &one) != 0)
        return false;
    return epoll_ctl(servers->events, EPOLL_CTL_ADD, servers->stop, &all) == 0;
}

bool servers_start(struct servers *servers, struct job *job, struct fuse_session *fuse)
{
    *servers = (struct servers){.job = job, .fuse = fuse};
    if (!open_events(servers))
        return job_fail_errno(job, errno, FUSE_DEVICE, "wait for it");
    int error = 0;
    while (!error && servers->count < SERVER_THREADS) {
        error =
            thread_start_without_signals(&servers->threads[servers->count], run_thread, servers);
        servers->count += !error;
    }
    return !error || job_fail_errno(job, error, NULL, "start a thread");
}

void servers_stop(struct servers *servers)
{
    servers->is_stopping = true;
    if (servers->count > 0)
        (void)eventfd_write(servers->stop, 1); /* It fails only if the counter is full. */
    for (size_t at = 0; at < servers->count; at++)
        pthread_join(servers->threads[at], NULL);
    fd_drop(servers->stop);
    fd_drop(servers->events);
}
