/* Mounts a container, through the module that holds libfuse. */
#include "api/modules.h"
#include "api/read/reader.h"
#include "mount/volume.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

struct mounting {
    harc_mount_options options;
    struct views views;
};

/* The caller frees the path. It is absolute, since the working folder may change before the mount
 * ends. NULL if the job failed. */
static char *find_folder(struct job *job, const char *folder)
{
    if (!folder) {
        job_report_failure(job, HARC_INVALID, NULL, "there is no folder to mount at");
        return NULL;
    }
    char *path = realpath(folder, NULL);
    struct stat status;
    const bool exists = path && stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode))
        return path;
    job_report_errno(job, exists ? ENOTDIR : errno, folder, "mount");
    free(path);
    return NULL;
}

static void announce(void *context)
{
    struct mounting *mounting = context;
    struct job *job = mounting->views.owner;
    const harc_mount_options *options = &mounting->options;
    if (!options->ready)
        return;
    /* Callbacks come one at a time. */
    pthread_mutex_lock(&job->lock);
    if (options->ready(options->context, job_status(job)) != 0)
        job_stop(job, HARC_CANCELLED);
    pthread_mutex_unlock(&job->lock);
}

static void serve(struct reader_call *call, struct mounting *mounting, const char *folder)
{
    harc_reader *reader = call->reader;
    struct views *views = &mounting->views;
    const enum view_choice choice =
        mounting->options.flags & HARC_MOUNT_ALL_SNAPSHOTS ? SHOW_ALL : SHOW_SELECTED;
    const struct fuse_module *module = load_fuse_module(call->job, reader->input.name);
    if (!module)
        return;
    if (!reader_need_container(call, HARC_UNSUPPORTED,
                               "is not a harc archive, and only those can be mounted: "
                               "make one of it first, with 'harc convert'"))
        return;
    if (!views_open(views, call->container, choice, call->snapshot))
        return;
    struct volume volume;
    volume_init(&volume, views, choice, reader_size(reader));
    module->serve(&reader->job, &(struct mount_request){.filesystem = &volume.filesystem,
                                                        .source = reader->input.name,
                                                        .folder = folder,
                                                        .allows_others = mounting->options.flags &
                                                                         HARC_MOUNT_ALLOW_OTHER,
                                                        .ready = announce,
                                                        .context = mounting});
    views->is_ending = true;
    volume_free(&volume);
}

harc_status harc_mount(harc_reader *reader, const char *folder, const harc_mount_options *options)
{
    struct reader_call call = reader_begin(reader);
    struct job *job = call.job;
    struct mounting mounting;
    if (!take_struct(job, &mounting.options, sizeof mounting.options, options,
                     "harc_mount_options"))
        return job_status(job);
    if (!check_flags(job, mounting.options.flags,
                     HARC_MOUNT_ALL_SNAPSHOTS | HARC_MOUNT_ALLOW_OTHER))
        return job_status(job);
    char *path = find_folder(job, folder);
    if (!path)
        return job_status(job);
    views_init(&mounting.views, job, reader->input.name);
    serve(&call, &mounting, path);
    views_free(&mounting.views);
    free(path);
    return reader_end(&call);
}
