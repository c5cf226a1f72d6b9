/* What the library's functions ask of an input that may be a folder. */
#include "formats/harc/folder/rebuild.h"
#include "formats/harc/read.h"

bool container_open_folder(struct input *input, struct job *job, struct object_store *store,
                           bool is_for_change)
{
    struct folder *folder =
        folder_open(job, store, is_for_change ? FOLDER_TO_CHANGE : FOLDER_TO_READ);
    if (!folder || !folder_input_open(input, job, folder))
        return false;
    return !is_for_change || container_need_list(input, job);
}

bool container_need_list(const struct input *input, struct job *job)
{
    return input->folder->state != LIST_LOST || folder_need_snapshot(input->folder, job);
}

bool container_find_lost_list(struct input *input, struct job *job)
{
    return !input->folder || folder_rebuild_list(input, job);
}

size_t container_folder_snapshots(const struct input *input)
{
    return list_snapshot_count(&input->folder->list);
}

bool container_folder_is_empty(const struct input *input)
{
    return input->folder->state == LIST_NONE;
}

uint64_t container_stored_size(const struct input *input)
{
    struct folder *folder = input->folder;
    if (!folder)
        return input->size;
    pthread_mutex_lock(&folder->lock);
    const uint64_t size = map_file_bytes(&folder->list.map) + folder->list_size;
    pthread_mutex_unlock(&folder->lock);
    return size;
}
