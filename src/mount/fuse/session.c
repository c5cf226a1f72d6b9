/* Mounts a file system through libfuse, and waits until it is unmounted. */
#include "config.h"
#include "io/fdio.h"
#include "mount/fuse/fuse_module.h"
#include "mount/fuse/operations.h"
#include "os/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Threads take the requests. Idle ones sleep in one epoll set, which wakes one for each request,
 * and all to stop. */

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

/* False if the job failed. servers_stop() is due in any case. */
static bool servers_start(struct servers *servers, struct job *job, struct fuse_session *fuse)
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

static void servers_stop(struct servers *servers)
{
    servers->is_stopping = true;
    if (servers->count > 0)
        (void)eventfd_write(servers->stop, 1); /* It fails only if the counter is full. */
    for (size_t at = 0; at < servers->count; at++)
        pthread_join(servers->threads[at], NULL);
    fd_drop(servers->stop);
    fd_drop(servers->events);
}

enum { POLL_MILLISECONDS = 100 };

struct session {
    struct job *job;
    const struct mount_request *mount;
    struct kernel_link link;
};

/* libfuse would print this, and it gives no other account of a failure. */
static _Thread_local char last_error[256];

PRINTF_LIKE(2, 0)
static void keep_error(enum fuse_log_level level, const char *format, va_list values)
{
    (void)level;
    vsnprintf(last_error, sizeof last_error, format, values);
    last_error[strcspn(last_error, "\n")] = '\0';
}

static void redirect_errors(void)
{
    fuse_set_log_func(keep_error);
}

static bool fail_to_mount(const struct session *session)
{
    const char *refusal = session->mount->allows_others
                              ? "fusermount3 refused: letting in other users takes root, or "
                                "user_allow_other in /etc/fuse.conf"
                              : "fusermount3 refused";
    return job_fail(session->job, HARC_IO_ERROR, session->mount->folder, "cannot mount: %s",
                    *last_error ? last_error : refusal);
}

/* The kernel's first request chooses the protocol. */
static bool answer_init(struct session *session)
{
    struct fuse_buf request = {0};
    int size = 1;
    while (!session->link.has_protocol && (size > 0 || size == -EINTR)) {
        size = fuse_session_receive_buf(session->link.fuse, &request);
        if (size > 0)
            fuse_session_process_buf(session->link.fuse, &request);
    }
    free(request.mem);
    return (session->link.has_protocol && !fuse_session_exited(session->link.fuse)) ||
           fail_to_mount(session);
}

/* The device reports an error, and nothing else, once the file system is unmounted. */
static void await_unmount(const struct session *session)
{
    struct pollfd wait = {.fd = fuse_session_fd(session->link.fuse)};
    while (job_poll(session->job) && poll(&wait, 1, POLL_MILLISECONDS) <= 0)
        continue;
}

static struct fuse_session *new_session(struct session *session)
{
    struct buffer options = {0};
    const char *rights =
        session->mount->allows_others ? "-oallow_other,default_permissions," : "-o";
    static const char fixed[] = "ro,nosuid,nodev,subtype=harc,fsname=";
    buffer_append_text(&options, rights, strlen(rights));
    buffer_append_text(&options, fixed, strlen(fixed));
    for (const char *at = session->mount->source; *at; at++) {
        if (*at == ',' || *at == '\\')
            buffer_append_text(&options, "\\", 1);
        buffer_append_text(&options, at, 1);
    }
    char program[] = "harc";
    char *words[] = {program, (char *)options.data, NULL};
    struct fuse_args args = FUSE_ARGS_INIT(2, words);
    struct fuse_session *fuse = NULL;
    if (options.failed)
        job_no_memory(session->job);
    else
        fuse = fuse_session_new(&args, &fuse_operations, sizeof fuse_operations, &session->link);
    fuse_opt_free_args(&args);
    buffer_free(&options);
    return fuse;
}

static void run_mounted(struct session *session)
{
    struct servers servers;
    if (!answer_init(session))
        return;
    if (servers_start(&servers, session->job, session->link.fuse)) {
        session->mount->ready(session->mount->context);
        await_unmount(session);
    }
    servers_stop(&servers);
}

static void serve(struct job *job, const struct mount_request *request)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, redirect_errors);
    last_error[0] = '\0';
    if (access(FUSE_DEVICE, R_OK | W_OK) != 0) {
        job_report_failure(job, HARC_UNSUPPORTED, FUSE_DEVICE,
                           "cannot use it, and a mount needs it: %s", errno_text(errno).text);
        return;
    }
    struct session session = {.job = job,
                              .mount = request,
                              .link.filesystem = request->filesystem,
                              .link.kernel_checks_rights = request->allows_others};
    session.link.fuse = new_session(&session);
    if (session.link.fuse && fuse_session_mount(session.link.fuse, request->folder) == 0) {
        run_mounted(&session);
        fuse_session_unmount(session.link.fuse);
    } else {
        fail_to_mount(&session);
    }
    if (session.link.fuse)
        fuse_session_destroy(session.link.fuse);
}

const void *harc_fuse_entry(void)
{
    static const struct fuse_module module = {PACKAGE_VERSION, serve};
    return &module;
}
