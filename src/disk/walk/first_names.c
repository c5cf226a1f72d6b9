/* Keeps the first names of files that have several, and the names to try again. */
#include "disk/walk/first_names.h"

#include <string.h>

static struct inode_key key_of(const struct stat *status)
{
    return (struct inode_key){identity_of(status), status->st_mtim.tv_sec, status->st_mtim.tv_nsec,
                              status->st_size};
}

struct first_name *first_names_find(const struct first_names *names, const struct stat *status)
{
    if (!has_other_names(status))
        return NULL;
    const struct inode_key key = key_of(status);
    struct first_name *first =
        (struct first_name *)(uintptr_t)table_get(&names->by_inode, &key, sizeof key);
    return first && memcmp(&first->key, &key, sizeof key) == 0 ? first : NULL;
}

struct first_name *first_names_add(struct first_names *names, const struct visit *visit,
                                   uint32_t shard)
{
    struct first_name *first = arena_alloc(&names->arena, sizeof *first);
    const char *name = arena_string(&names->arena, visit->name);
    if (!first || !name)
        return NULL;
    *first = (struct first_name){.key = key_of(&visit->status), .name = name, .shard = shard};
    if (!table_set(&names->by_inode, &first->key, sizeof first->key, (uintptr_t)first))
        return NULL;
    return first;
}

bool first_names_retry_later(struct first_names *names, const struct visit *visit)
{
    struct visit *copy = arena_alloc(&names->retry_arena, sizeof *copy);
    if (!copy || !visit_copy(copy, visit, &names->retry_arena))
        return false;
    return buffer_append(&names->retries, (const void *)&copy, sizeof(struct visit *));
}

void first_names_batch_planned(struct first_names *names)
{
    names->batches_planned++;
}

void first_names_batch_checked(struct first_names *names)
{
    pthread_mutex_lock(&names->lock);
    names->batches_checked++;
    pthread_cond_signal(&names->batch_checked);
    pthread_mutex_unlock(&names->lock);
}

void first_names_wait(struct first_names *names)
{
    pthread_mutex_lock(&names->lock);
    while (names->batches_checked < names->batches_planned)
        pthread_cond_wait(&names->batch_checked, &names->lock);
    pthread_mutex_unlock(&names->lock);
}

const struct visit *first_names_next_retry(struct first_names *names)
{
    if (names->retries_taken == BUFFER_COUNT(&names->retries, struct visit *))
        return NULL;
    names->retries_taken++;
    return BUFFER_ITEMS(&names->retries, struct visit *)[names->retries_taken - 1];
}

void first_names_free(struct first_names *names)
{
    table_free(&names->by_inode);
    arena_free(&names->arena);
    buffer_free(&names->retries);
    arena_free(&names->retry_arena);
    pthread_cond_destroy(&names->batch_checked);
    pthread_mutex_destroy(&names->lock);
}
