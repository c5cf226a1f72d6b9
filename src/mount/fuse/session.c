/* Mounts a file system through libfuse, and waits until it is unmounted. */
#include "config.h"
#include "mount/fuse/fuse_module.h"
#include "mount/fuse/servers.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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
    return job_fail(session->job, HARC_IO_ERROR, session->mount->folder, "cannot mount: %s",
                    *last_error ? last_error : "fusermount3 refused");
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
    struct session session = {.job = job, .mount = request, .link.filesystem = request->filesystem};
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
