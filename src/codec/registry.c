/* Searching for plugins, and deciding which one has a name. */
#include "codec/registry.h"

#include "plugins/store/store.h"
#include "plugins/zstd/zstd_codec.h"
#include "text/suggest.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char ENDING[] = ".so";

/* A built-in codec, or a file on the search path. */
struct plugin {
    struct plugin *next;
    const char *stem; /* The file's name without its ending. */
    const char *path; /* This and the folder are NULL if it is built in. */
    const char *folder;
    enum { LISTED, LOADED, BROKEN } state;
    const char *load_error; /* If it is broken. */
    void *handle;
    struct spec defaults; /* If it is loaded. */
};

/* NULL once memory has run out. */
static struct plugin *add(struct registry *registry, const char *stem, const char *folder)
{
    struct arena *arena = &registry->arena;
    struct plugin *plugin = arena_alloc(arena, sizeof *plugin);
    const char *path = folder && stem ? arena_format(arena, "%s/%s%s", folder, stem, ENDING) : NULL;
    if (!plugin || arena->failed)
        return NULL;
    *plugin = (struct plugin){.stem = stem, .path = path, .folder = folder, .state = LISTED};
    *registry->end = plugin;
    registry->end = &plugin->next;
    return plugin;
}

static void set_codec(struct registry *registry, struct plugin *plugin, const harc_codec *codec)
{
    harc_codec_value *values = arena_alloc(&registry->arena, codec->option_count * sizeof *values);
    if (!plugin || !values)
        return;
    for (size_t at = 0; at < codec->option_count; at++)
        values[at].number = codec->options[at].default_value;
    plugin->defaults = (struct spec){codec, values};
    plugin->state = LOADED;
}

bool registry_init(struct registry *registry, struct job *job)
{
    *registry = (struct registry){.lock = PTHREAD_MUTEX_INITIALIZER, .end = &registry->plugins};
    set_codec(registry, add(registry, store_codec.name, NULL), &store_codec);
    set_codec(registry, add(registry, zstd_codec.name, NULL), &zstd_codec);
    return !registry->arena.failed || job_no_memory(job);
}

void registry_free(struct registry *registry)
{
    for (const struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next)
        if (plugin->handle)
            module_unload(plugin->handle);
    arena_free(&registry->arena);
    pthread_mutex_destroy(&registry->lock);
}

static int is_module(const struct dirent *file)
{
    const size_t length = strlen(file->d_name);
    return file->d_name[0] != '.' && length > strlen(ENDING) &&
           strcmp(file->d_name + length - strlen(ENDING), ENDING) == 0;
}

static int by_bytes(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static void scan_folder(struct registry *registry, struct job *job, const char *folder)
{
    if (!folder || !*folder)
        return;
    registry->folders = registry->folders
                            ? arena_format(&registry->arena, "%s, %s", registry->folders, folder)
                            : folder;
    struct dirent **files = NULL;
    const int count = scandir(folder, &files, is_module, by_bytes);
    if (count < 0 && errno != ENOENT)
        job_note(job, folder, "cannot search for plugins: %s", errno_text(errno).text);
    for (int at = 0; at < count; at++) {
        const char *file = files[at]->d_name;
        add(registry, arena_text(&registry->arena, file, strlen(file) - strlen(ENDING)), folder);
        free(files[at]);
    }
    free(files);
}

/* Lists the files on the search path, and loads none. */
static void scan(struct registry *registry, struct job *job)
{
    if (!registry->scanned) {
        registry->scanned = true;
        for (const char *rest = secure_getenv("HARC_PLUGIN_PATH"); rest && *rest;) {
            const size_t length = strcspn(rest, ":");
            scan_folder(registry, job, arena_text(&registry->arena, rest, length));
            rest += length + (rest[length] == ':');
        }
        scan_folder(registry, job, module_folder(&registry->arena, ""));
    }
}

static void load(struct registry *registry, struct plugin *plugin)
{
    if (plugin->state != LISTED)
        return;
    char why[WHY_SIZE] = "cannot be loaded: out of memory";
    const harc_codec *codec = module_load_codec(plugin->path, &plugin->handle, why);
    if (codec)
        set_codec(registry, plugin, codec);
    if (plugin->state != LOADED) {
        plugin->state = BROKEN;
        plugin->load_error = arena_string(&registry->arena, why);
    }
}

static bool claims(struct registry *registry, struct plugin *plugin, const char *name)
{
    load(registry, plugin);
    return plugin->state == LOADED && strcmp(plugin->defaults.codec->name, name) == 0;
}

/* The first of a folder's plugins, which start at `first`, that has this stem and this name. */
static struct plugin *namesake(struct registry *registry, struct plugin *first, const char *name)
{
    for (struct plugin *plugin = first; plugin && plugin->folder == first->folder;
         plugin = plugin->next)
        if (strcmp(plugin->stem, name) == 0 && claims(registry, plugin, name))
            return plugin;
    return NULL;
}

/* The plugin with the best claim to a name: the earliest folder's, and there the file that is named
 * after the codec, or else the first. So as a rule only one file is loaded. */
static struct plugin *owner_of(struct registry *registry, const char *name)
{
    const struct plugin *previous = NULL;
    for (struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next) {
        const bool starts_folder = !previous || previous->folder != plugin->folder;
        struct plugin *named = starts_folder ? namesake(registry, plugin, name) : NULL;
        if (named)
            return named;
        if (claims(registry, plugin, name))
            return plugin;
        previous = plugin;
    }
    return NULL;
}

/* Another file of the owner's folder with as good a claim, or NULL. */
static const struct plugin *rival_of(struct registry *registry, const struct plugin *owner)
{
    const char *name = owner->defaults.codec->name;
    if (strcmp(owner->stem, name) == 0)
        return NULL;
    for (struct plugin *plugin = owner->next; plugin && plugin->folder == owner->folder;
         plugin = plugin->next)
        if (claims(registry, plugin, name) && plugin->handle != owner->handle)
            return plugin;
    return NULL;
}

/* Why a plugin cannot be used, or NULL. */
static const char *problem_of(struct registry *registry, struct plugin *plugin)
{
    load(registry, plugin);
    if (plugin->state == BROKEN)
        return plugin->load_error ? plugin->load_error : "cannot be loaded";
    const char *name = plugin->defaults.codec->name;
    const struct plugin *owner = strcmp(name, "auto") == 0 ? NULL : owner_of(registry, name);
    const struct plugin *rival = owner ? rival_of(registry, owner) : NULL;
    if (owner == plugin && !rival)
        return NULL;
    const struct plugin *other = owner == plugin ? rival : owner;
    const char *problem = arena_format(
        &registry->arena, "claims the name '%s', which is claimed twice: also by %s%s", name,
        other && other->path ? other->path : "harc itself",
        rival && other->folder == plugin->folder ? " (remove one of them)" : ", which comes first");
    return problem ? problem : "claims a name that is claimed twice";
}

/* Whether a plugin is only a second path to the file that owns its name. */
static bool is_alias(struct registry *registry, struct plugin *plugin)
{
    load(registry, plugin);
    const struct plugin *owner =
        plugin->state == LOADED ? owner_of(registry, plugin->defaults.codec->name) : NULL;
    return owner && owner != plugin && owner->handle == plugin->handle;
}

static void explain_absence(struct registry *registry, const char *name, char why[WHY_SIZE])
{
    struct suggestion known = {.typed = name};
    suggestion_add(&known, "auto");
    bool any_unusable = false;
    for (struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next) {
        if (is_alias(registry, plugin))
            continue;
        if (problem_of(registry, plugin))
            any_unusable = true;
        else
            suggestion_add(&known, plugin->defaults.codec->name);
    }
    snprintf(why, WHY_SIZE,
             "unknown codec '%.40s'%s: the codecs are %s. No plugin for it is in %.400s%s", name,
             known.hint, known.names, registry->folders ? registry->folders : "any folder",
             any_unusable ? ", unless it is one that cannot be loaded: see 'harc codecs'"
                          : "; install one, or add its folder to HARC_PLUGIN_PATH");
}

/* A file that failed to load is taken only if no codec has the name. */
static struct plugin *plugin_named(struct registry *registry, struct job *job, const char *name)
{
    struct plugin *built_in = namesake(registry, registry->plugins, name);
    if (built_in)
        return built_in;
    scan(registry, job);
    struct plugin *owner = owner_of(registry, name);
    for (struct plugin *plugin = registry->plugins; plugin && !owner; plugin = plugin->next)
        if (plugin->state == BROKEN && strcmp(plugin->stem, name) == 0)
            return plugin;
    return owner;
}

const struct spec *registry_find(struct registry *registry, struct job *job, const char *name,
                                 char why[WHY_SIZE])
{
    const struct spec *spec = NULL;
    pthread_mutex_lock(&registry->lock);
    struct plugin *plugin = plugin_named(registry, job, name);
    const char *problem = plugin ? problem_of(registry, plugin) : NULL;
    if (registry->arena.failed) {
        job_no_memory(job);
        snprintf(why, WHY_SIZE, "out of memory");
    } else if (!plugin) {
        explain_absence(registry, name, why);
    } else if (problem) {
        snprintf(why, WHY_SIZE, "codec '%s' is not usable: the plugin %s %s", name, plugin->path,
                 problem);
    } else {
        spec = &plugin->defaults;
    }
    pthread_mutex_unlock(&registry->lock);
    return spec;
}

bool registry_list(struct registry *registry, struct job *job,
                   void (*visit)(void *, const harc_plugin *), void *context)
{
    scan(registry, job);
    for (struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next) {
        if (is_alias(registry, plugin))
            continue;
        const char *problem = problem_of(registry, plugin);
        visit(context, &(harc_plugin){.struct_size = sizeof(harc_plugin),
                                      .path = plugin->path,
                                      .codec = problem ? NULL : plugin->defaults.codec,
                                      .problem = problem});
    }
    return !registry->arena.failed || job_no_memory(job);
}
