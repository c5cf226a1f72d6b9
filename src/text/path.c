/* Paths as text. */
#include "text/path.h"

#include <fnmatch.h>
#include <string.h>

static bool ends_component(char c)
{
    return c == '/' || c == '\0';
}

static bool is_clean(const char *path)
{
    for (const char *at = path + (*path == '/');; at++) {
        if (ends_component(at[0]) || (at[0] == '.' && ends_component(at[1])))
            return false;
        at = strchr(at, '/');
        if (!at)
            return true;
    }
}

const char *path_clean(struct arena *arena, const char *path)
{
    if (is_clean(path))
        return path;
    char *clean = arena_alloc(arena, strlen(path) + 2);
    if (!clean)
        return NULL;
    size_t length = 0;
    if (*path == '/')
        clean[length++] = '/';
    for (const char *at = path; *at; at += *at == '/') {
        const size_t part = strcspn(at, "/");
        if (part > 1 || (part == 1 && *at != '.')) {
            if (length > 0 && clean[length - 1] != '/')
                clean[length++] = '/';
            memcpy(clean + length, at, part);
            length += part;
        }
        at += part;
    }
    if (length == 0)
        clean[0] = '.';
    return clean;
}

/* What follows the last "..", or NULL if there is none. */
static const char *after_dot_dot(const char *path)
{
    const char *after = NULL;
    for (const char *at = strstr(path, ".."); at; at = strstr(at + 2, ".."))
        if ((at == path || at[-1] == '/') && ends_component(at[2]))
            after = at + 2;
    return after;
}

bool path_has_dot_dot(const char *path)
{
    return after_dot_dot(path) != NULL;
}

const char *path_inside(const char *path)
{
    const char *after = after_dot_dot(path);
    if (after)
        path = after;
    path += *path == '/';
    return *path ? path : ".";
}

const char *path_strip(const char *path, size_t count)
{
    if (count > 0)
        path += *path == '/';
    for (; count > 0; count--) {
        path = strchr(path, '/');
        if (!path)
            return NULL;
        path++;
    }
    return path;
}

char *path_join(struct arena *arena, const char *folder, const char *name)
{
    return arena_format(arena, "%s/%s", strcmp(folder, "/") == 0 ? "" : folder, name);
}

bool path_is_beneath(const char *path, const char *folder)
{
    if (strcmp(folder, ".") == 0)
        return strcmp(path, ".") != 0;
    const size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 && path[length] == '/';
}

size_t path_parent_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return !slash ? 0 : slash == path ? 1 : (size_t)(slash - path);
}

size_t parent_length_within(const char *path, size_t length)
{
    const char *slash = memrchr(path, '/', length);
    return slash ? (size_t)(slash - path) : 0;
}

const char *path_base(const char *path)
{
    const char *slash = strrchr(path, '/');
    return !slash ? path : slash[1] ? slash + 1 : ".";
}

/* The end of a path sorts first, then '/', and then the other bytes in their order. */
static int sort_rank(char c)
{
    return c == '\0' ? 0 : c == '/' ? 1 : (unsigned char)c + 1;
}

int path_compare(const char *a, const char *b)
{
    const bool a_is_top = strcmp(a, ".") == 0;
    const bool b_is_top = strcmp(b, ".") == 0;
    if (a_is_top || b_is_top)
        return b_is_top - a_is_top;
    while (*a && *a == *b) {
        a++;
        b++;
    }
    return sort_rank(*a) - sort_rank(*b);
}

bool path_matches(const char *pattern, const char *path)
{
    size_t same = 0;
    while (pattern[same] && pattern[same] == path[same])
        same++;
    if (!pattern[same] && ends_component(path[same]))
        return true;
    /* A glob can match only if the texts first differ at or after a special character. */
    const size_t plain = strcspn(pattern, GLOB_SPECIALS);
    return pattern[plain] && plain <= same && fnmatch(pattern, path, FNM_LEADING_DIR) == 0;
}

bool globs_init(struct globs *globs, struct arena *arena, const char *const *texts, size_t count)
{
    *globs = (struct globs){0};
    globs->texts = arena_alloc(arena, count * sizeof *globs->texts);
    globs->anchored = arena_alloc(arena, count * sizeof *globs->anchored);
    if (!globs->texts || !globs->anchored)
        return false;
    for (size_t at = 0; at < count; at++) {
        if (!*texts[at])
            continue;
        const char *clean = path_clean(arena, texts[at]);
        if (!clean)
            return false;
        const char *inside = path_inside(clean);
        globs->texts[globs->count] = inside;
        /* A leading '*' reaches every component by itself, so one try is enough. */
        globs->anchored[globs->count] =
            inside != clean || strncmp(texts[at], "./", 2) == 0 || *inside == '*';
        globs->count++;
    }
    return glob_index_init(&globs->index, arena, globs->texts, globs->count);
}

struct glob_search {
    const struct globs *globs;
    const char *path;
};

static bool glob_matches(void *context, size_t number)
{
    const struct glob_search *search = context;
    const char *glob = search->globs->texts[number];
    if (search->globs->anchored[number])
        return path_matches(glob, search->path);
    for (const char *rest = search->path; rest; rest = path_strip(rest, 1))
        if (path_matches(glob, rest))
            return true;
    return false;
}

bool globs_match(const struct globs *globs, const char *path)
{
    /* ".*" means hidden files, not the top folder and all in it. */
    if (globs->count == 0 || strcmp(path, ".") == 0)
        return false;
    struct glob_search search = {globs, path + (*path == '/')};
    return glob_index_search(&globs->index, search.path, glob_matches, &search);
}

bool path_names_descriptor(const char *path)
{
    static const char *const globs[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr",
                                        "/dev/fd/[0-9]*", "/proc/self/fd/[0-9]*"};
    for (size_t at = 0; at < sizeof globs / sizeof *globs; at++)
        if (fnmatch(globs[at], path, FNM_PATHNAME) == 0)
            return true;
    return false;
}
