/* Mounts a file system through libfuse, and runs the threads that answer the kernel. */
#include "base/thread.h"
#include "config.h"
#include "mount/fuse/fuse_module.h"
#include "mount/fuse/operations.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { POLL_MILLISECONDS = 100 };

static const char device[] = "/dev/fuse";

struct server_thread {
    struct session *session;
    pthread_t thread;
    struct fuse_buf request;
};

struct session {
    struct job *job;
    const struct mount_request *mount;
    struct kernel_link link;
    struct fuse_session *fuse;
    size_t thread_count;
    struct server_thread threads[MAX_THREADS];
};

/* libfuse would print this, and it gives no other account of a failure. */
static _Thread_local char last_complaint[256];

PRINTF_LIKE(2, 0)
static void keep_complaint(enum fuse_log_level level, const char *format, va_list values)
{
    (void)level;
    vsnprintf(last_complaint, sizeof last_complaint, format, values);
    last_complaint[strcspn(last_complaint, "\n")] = '\0';
}

static void redirect_complaints(void)
{
    fuse_set_log_func(keep_complaint);
}

static bool fail_to_mount(const struct session *session)
{
    return job_fail(session->job, HARC_IO_ERROR, session->mount->folder, "cannot mount: %s",
                    *last_complaint ? last_complaint : "fusermount3 refused");
}

/* False once the file system is unmounted. A thread can be cancelled only while it waits here. */
static bool answer_request(struct server_thread *thread, int cancel_state)
{
    struct session *session = thread->session;
    int before = 0;
    pthread_setcancelstate(cancel_state, &before);
    const int size = fuse_session_receive_buf(session->fuse, &thread->request);
    pthread_setcancelstate(before, NULL);
    if (size > 0)
        fuse_session_process_buf(session->fuse, &thread->request);
    else if (size < 0 && size != -EINTR)
        return job_fail_errno(session->job, -size, device, "read");
    return size != 0;
}

static void *run_thread(void *argument)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    while (answer_request(argument, PTHREAD_CANCEL_ENABLE))
        continue;
    return NULL;
}

static bool start_threads(struct session *session)
{
    int error = 0;
    while (!error && session->thread_count < session->mount->threads) {
        struct server_thread *thread = &session->threads[session->thread_count];
        thread->session = session;
        error = thread_start_without_signals(&thread->thread, run_thread, thread);
        session->thread_count += !error;
    }
    return session->thread_count > 0 || job_fail_errno(session->job, error, NULL, "start a thread");
}

static void stop_threads(struct session *session)
{
    for (size_t at = 0; at < session->thread_count; at++)
        pthread_cancel(session->threads[at].thread);
    for (size_t at = 0; at < session->thread_count; at++) {
        pthread_join(session->threads[at].thread, NULL);
        free(session->threads[at].request.mem);
    }
}

/* The kernel's first request settles the protocol. */
static bool greet_kernel(struct session *session)
{
    struct server_thread self = {.session = session};
    while (!session->link.greeted && !fuse_session_exited(session->fuse) &&
           answer_request(&self, PTHREAD_CANCEL_DISABLE))
        continue;
    free(self.request.mem);
    return (session->link.greeted && !fuse_session_exited(session->fuse)) || fail_to_mount(session);
}

/* The device reports an error, and nothing else, once the file system is unmounted. */
static void await_unmount(const struct session *session)
{
    struct pollfd wait = {.fd = fuse_session_fd(session->fuse)};
    while (job_poll(session->job) && poll(&wait, 1, POLL_MILLISECONDS) <= 0)
        continue;
}

static struct fuse_session *new_session(struct session *session)
{
    struct buffer options = {0};
    static const char fixed[] = "-oro,nosuid,nodev,subtype=harc,fsname=";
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
    if (greet_kernel(session) && start_threads(session)) {
        session->mount->ready(session->mount->context);
        await_unmount(session);
    }
    stop_threads(session);
    fuse_session_unmount(session->fuse);
}

static void serve(struct job *job, const struct mount_request *request)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, redirect_complaints);
    last_complaint[0] = '\0';
    if (access(device, R_OK | W_OK) != 0) {
        job_report_failure(job, HARC_UNSUPPORTED, device, "cannot use it, and a mount needs it: %s",
                           errno_text(errno).text);
        return;
    }
    struct session session = {.job = job, .mount = request, .link.filesystem = request->filesystem};
    session.fuse = new_session(&session);
    if (session.fuse && fuse_session_mount(session.fuse, request->folder) == 0)
        run_mounted(&session);
    else
        fail_to_mount(&session);
    if (session.fuse)
        fuse_session_destroy(session.fuse);
}

const void *harc_fuse_entry(void)
{
    static const struct fuse_module module = {PACKAGE_VERSION, serve};
    return &module;
}
