/* A hash table with chains, and a list of unheld entries from which the oldest go first. */
#include "base/cache.h"

#include <stdlib.h>

void cache_init(struct cache *cache, size_t entry_size, void (*free_value)(struct cache_entry *),
                size_t budget, size_t least_entries)
{
    *cache = (struct cache){.entry_size = entry_size,
                            .free_value = free_value,
                            .budget = budget,
                            .least_entries = least_entries,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .loaded = PTHREAD_COND_INITIALIZER};
    TAILQ_INIT(&cache->unheld);
}

/* The link that points to the key's entry, or the NULL at the end of its chain. */
static struct cache_entry **find_link(const struct cache *cache, uint64_t key)
{
    const uint64_t mixed = key * 0x9e3779b97f4a7c15U;
    struct cache_entry **link = &cache->buckets[(mixed >> 40) & (cache->bucket_count - 1)];
    while (*link && (*link)->key != key)
        link = &(*link)->next_in_bucket;
    return link;
}

static void leave_table(struct cache *cache, struct cache_entry *entry)
{
    *find_link(cache, entry->key) = entry->next_in_bucket;
    cache->cost -= entry->cost;
    cache->count--;
    entry->state = CACHE_ABSENT;
}

static void free_entry(const struct cache *cache, struct cache_entry *entry)
{
    cache->free_value(entry);
    free(entry);
}

static void evict_oldest(struct cache *cache)
{
    struct cache_entry *entry = TAILQ_FIRST(&cache->unheld);
    TAILQ_REMOVE(&cache->unheld, entry, among_unheld);
    leave_table(cache, entry);
    free_entry(cache, entry);
}

static void evict_excess(struct cache *cache)
{
    while (!TAILQ_EMPTY(&cache->unheld) && cache->cost > cache->budget &&
           cache->count > cache->least_entries)
        evict_oldest(cache);
}

void cache_free(struct cache *cache)
{
    while (!TAILQ_EMPTY(&cache->unheld))
        evict_oldest(cache);
    free(cache->buckets);
    pthread_cond_destroy(&cache->loaded);
    pthread_mutex_destroy(&cache->lock);
}

/* Waits while another thread loads the entry. NULL if there is none that serves the job. */
static struct cache_entry *hold_ready(struct cache *cache, const struct job *job, uint64_t key)
{
    while (*find_link(cache, key) && (*find_link(cache, key))->state == CACHE_LOADING)
        pthread_cond_wait(&cache->loaded, &cache->lock);
    struct cache_entry *entry = *find_link(cache, key);
    if (!entry)
        return NULL;
    if (entry->holders == 0)
        TAILQ_REMOVE(&cache->unheld, entry, among_unheld);
    if (entry->only_for == 0 || entry->only_for == job->serial) {
        entry->holders++;
        return entry;
    }
    leave_table(cache, entry);
    if (entry->holders == 0)
        free_entry(cache, entry);
    return NULL;
}

static struct cache_entry *hold_new(struct cache *cache, uint64_t key)
{
    struct cache_entry *entry = calloc(1, cache->entry_size);
    if (!entry)
        return NULL;
    *entry = (struct cache_entry){.key = key, .state = CACHE_LOADING, .holders = 1};
    *find_link(cache, key) = entry;
    cache->count++;
    return entry;
}

static void make_buckets(struct cache *cache)
{
    enum { FEWEST_BUCKETS = 4096, MOST_BUCKETS = 65536, COST_FOR_BUCKET = 16 << 10 };
    size_t count = FEWEST_BUCKETS;
    while (count < MOST_BUCKETS && count < cache->budget / COST_FOR_BUCKET)
        count *= 2;
    cache->bucket_count = count;
    cache->buckets = calloc(count, sizeof *cache->buckets);
}

struct cache_entry *cache_hold(struct cache *cache, struct job *job, uint64_t key, bool *is_new)
{
    pthread_mutex_lock(&cache->lock);
    if (!cache->buckets)
        make_buckets(cache);
    struct cache_entry *ready = cache->buckets ? hold_ready(cache, job, key) : NULL;
    struct cache_entry *entry = cache->buckets && !ready ? hold_new(cache, key) : ready;
    pthread_mutex_unlock(&cache->lock);
    *is_new = entry != ready;
    if (!entry)
        job_no_memory(job);
    return entry;
}

void cache_keep(struct cache *cache, const struct job *job, struct cache_entry *entry, size_t cost,
                bool is_whole)
{
    pthread_mutex_lock(&cache->lock);
    entry->state = CACHE_READY;
    entry->only_for = is_whole && !job_failed(job) ? 0 : job->serial;
    entry->cost = cost + cache->entry_size;
    cache->cost += entry->cost;
    evict_excess(cache);
    pthread_cond_broadcast(&cache->loaded);
    pthread_mutex_unlock(&cache->lock);
}

void cache_hold_again(struct cache *cache, struct cache_entry *entry)
{
    pthread_mutex_lock(&cache->lock);
    entry->holders++;
    pthread_mutex_unlock(&cache->lock);
}

void cache_discard(struct cache *cache, struct cache_entry *entry)
{
    pthread_mutex_lock(&cache->lock);
    if (entry->state != CACHE_ABSENT)
        leave_table(cache, entry);
    pthread_mutex_unlock(&cache->lock);
}

void cache_release(struct cache *cache, struct cache_entry *entry)
{
    if (!entry)
        return;
    pthread_mutex_lock(&cache->lock);
    entry->holders--;
    if (entry->holders == 0 && entry->state == CACHE_ABSENT) {
        free_entry(cache, entry);
    } else if (entry->holders == 0) {
        TAILQ_INSERT_TAIL(&cache->unheld, entry, among_unheld);
        evict_excess(cache);
    }
    pthread_mutex_unlock(&cache->lock);
}

size_t cache_cost(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    const size_t cost = cache->cost;
    pthread_mutex_unlock(&cache->lock);
    return cost;
}

enum cache_state cache_peek(struct cache *cache, uint64_t key)
{
    pthread_mutex_lock(&cache->lock);
    const struct cache_entry *entry = cache->buckets ? *find_link(cache, key) : NULL;
    const enum cache_state state = entry ? entry->state : CACHE_ABSENT;
    pthread_mutex_unlock(&cache->lock);
    return state;
}
