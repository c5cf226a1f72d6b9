/* Asks the kernel about mounts, and about pages that are mapped. */
#include "disk/walk/for_snapshot.h"

#include "base/hash.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>
#include <time.h>

/* By default the kernel writes a dirty page back within 35 seconds. */
enum { DIRTY_SECONDS = 60 };

/* A bind mount has the device of the folder around it. */
static bool is_mount_point(const struct visit *visit, const struct node *node)
{
    struct statx status;
    if (visit->status.st_dev != visit->folder.identity.device)
        return true;
    return statx(node->folder->fd, node->name, AT_NO_AUTOMOUNT, 0, &status) == 0 &&
           (status.stx_attributes & STATX_ATTR_MOUNT_ROOT);
}

/* A device's number may change at each boot, so the file system's id stands for it. */
static uint64_t identify_folder(const char *real_path, const struct stat *status)
{
    struct statfs system;
    uint64_t id = status->st_ino;
    if (!real_path)
        return 0;
    if (statfs(real_path, &system) == 0)
        id = hash_seeded(&system.f_fsid, sizeof system.f_fsid, id);
    return hash_seeded(real_path, strlen(real_path), id);
}

bool mark_source(struct item *item, const struct visit *visit, const struct node *node,
                 const char *directory)
{
    const bool is_mounted = is_mount_point(visit, node);
    if (!is_mounted && !visit->is_named)
        return true;
    struct arena arena = {0};
    const char *real_path = find_real_path(&arena, directory, visit->path, strlen(visit->path));
    item->mark = (struct source_mark){is_mounted ? MARK_MOUNTED : MARK_NAMED,
                                      identify_folder(real_path, &visit->status)};
    const bool had_memory = !arena.failed;
    arena_free(&arena);
    return had_memory;
}

/* Only the first store to a clean page moves the times. Starting to write a page back makes it
 * clean, but overlayfs does not pass that request on. */
void expose_mapped_stores(struct item *item, int fd)
{
    struct statfs system;
    const bool is_recent = item->identity.ctime > time(NULL) - DIRTY_SECONDS;
    const bool ignores_request =
        is_recent && fstatfs(fd, &system) == 0 && system.f_type == OVERLAYFS_SUPER_MAGIC;
    if (ignores_request ||
        sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) != 0)
        item->identity = (struct file_identity){0};
}
