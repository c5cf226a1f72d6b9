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
    const char *spelling = arena_string(&names->arena, visit->spelling);
    if (names->arena.failed)
        return NULL;
    *first = (struct first_name){
        .key = key_of(&visit->status), .name = name, .spelling = spelling, .shard = shard};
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

bool first_names_has_retries(const struct first_names *names)
{
    return names->retries_taken < BUFFER_COUNT(&names->retries, struct visit *);
}

const struct visit *first_names_next_retry(struct first_names *names)
{
    if (!first_names_has_retries(names))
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
}
