/* Paths as text. */
#include "base/path.h"

#include <fnmatch.h>
#include <string.h>

struct glob {
    const char *text;
    bool anchored;
};

static bool ends_component(char c)
{
    return c == '/' || c == '\0';
}

static bool is_clean(const char *path)
{
    for (const char *at = path + (*path == '/');; at++) {
        if (ends_component(at[0]) || (at[0] == '.' && ends_component(at[1])))
            return false;
        if (!(at = strchr(at, '/')))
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
    for (const char *at = path; (at = strstr(at, "..")); at += 2)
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
        if (!(path = strchr(path, '/')))
            return NULL;
        path++;
    }
    return path;
}

size_t path_parent_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return !slash ? 0 : slash == path ? 1 : (size_t)(slash - path);
}

const char *path_base(const char *path)
{
    const char *slash = strrchr(path, '/');
    return !slash ? path : slash[1] ? slash + 1 : ".";
}

static int rank(char c)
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
    return rank(*a) - rank(*b);
}

bool path_matches(const char *pattern, const char *path)
{
    size_t same = 0;
    while (pattern[same] && pattern[same] == path[same])
        same++;
    if (!pattern[same] && ends_component(path[same]))
        return true;
    /* A glob can match only if the texts first differ at or after a special character. */
    const size_t plain = strcspn(pattern, "*?[\\");
    return pattern[plain] && plain <= same && fnmatch(pattern, path, FNM_LEADING_DIR) == 0;
}

bool globs_init(struct globs *globs, struct arena *arena, const char *const *texts, size_t count)
{
    *globs = (struct globs){arena_alloc(arena, count * sizeof *globs->globs), 0};
    for (size_t at = 0; globs->globs && at < count; at++) {
        const char *clean = path_clean(arena, texts[at]);
        if (!clean)
            return false;
        const char *inside = path_inside(clean);
        const bool anchored = inside != clean || strncmp(texts[at], "./", 2) == 0;
        if (*texts[at])
            globs->globs[globs->count++] = (struct glob){inside, anchored};
    }
    return globs->globs != NULL;
}

bool globs_match(const struct globs *globs, const char *path)
{
    /* ".*" means hidden files, not the top folder and all in it. */
    if (globs->count == 0 || strcmp(path, ".") == 0)
        return false;
    for (size_t at = 0; at < globs->count; at++) {
        const struct glob *glob = &globs->globs[at];
        const bool once = glob->anchored || glob->text[0] == '*';
        for (const char *rest = path + (*path == '/'); rest;
             rest = once ? NULL : path_strip(rest, 1))
            if (path_matches(glob->text, rest))
                return true;
    }
    return false;
}
