/* Searching for plugins, and deciding which one has a name. */
#include "codec/registry.h"

#include "base/suggest.h"
#include "plugins/store/store.h"
#include "plugins/zstd/zstd_codec.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char ENDING[] = ".so";

struct plugin {
    struct plugin *next;
    const char *name; /* The codec's or, if that is not known, the file's without its ending. */
    const char *path;
    const char *folder;
    const char *problem;
    void *handle;
    struct spec defaults;
};

/* The first plugin that has the name. A file that failed to load is taken only if no codec has it.
 */
static struct plugin *plugin_named(const struct registry *registry, const char *name)
{
    struct plugin *broken = NULL;
    for (struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next) {
        if (strcmp(plugin->name, name) != 0)
            continue;
        if (plugin->defaults.codec)
            return plugin;
        broken = broken ? broken : plugin;
    }
    return broken;
}

static struct plugin *add(struct registry *registry, const harc_codec *codec, const char *name)
{
    const size_t count = codec ? codec->option_count : 0;
    struct plugin *plugin = arena_alloc(&registry->arena, sizeof *plugin);
    harc_codec_value *values = arena_alloc(&registry->arena, count * sizeof *values);
    if (!plugin || !values || !name)
        return NULL;
    for (size_t at = 0; at < count; at++)
        values[at].number = codec->options[at].default_value;
    *plugin = (struct plugin){.name = name, .defaults = {codec, values}};
    *registry->end = plugin;
    registry->end = &plugin->next;
    return plugin;
}

bool registry_init(struct registry *registry, struct job *job)
{
    *registry =
        (struct registry){.job = job, .lock = PTHREAD_MUTEX_INITIALIZER, .end = &registry->plugins};
    add(registry, &store_codec, store_codec.name);
    add(registry, &zstd_codec, zstd_codec.name);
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

static const char *join(struct arena *arena, const char *a, const char *b, const char *c)
{
    const size_t size = strlen(a) + strlen(b) + strlen(c) + 1;
    char *text = arena_alloc(arena, size);
    if (text)
        snprintf(text, size, "%s%s%s", a, b, c);
    return text;
}

/* Of two plugins with one name, that in the earlier folder is used. Within one folder there is no
 * order to go by, so neither is. */
static void check_name_is_free(struct registry *registry, struct plugin *plugin)
{
    struct plugin *first = plugin_named(registry, plugin->name);
    const bool reserved = strcmp(plugin->name, "auto") == 0;
    if (!reserved && first == plugin)
        return;
    char why[WHY_SIZE];
    const char *const other = reserved || !first->path ? "harc itself" : first->path;
    const bool tie = !reserved && first->folder == plugin->folder;
    snprintf(why, sizeof why, "claims the name '%s', which is claimed twice: also by %s%s",
             plugin->name, other, tie ? " (remove one of them)" : ", which comes first");
    plugin->problem = arena_string(&registry->arena, why);
    if (tie && !first->problem) {
        snprintf(why, sizeof why,
                 "claims the name '%s', which is claimed twice: also by %s (remove one of them)",
                 plugin->name, plugin->path);
        first->problem = arena_string(&registry->arena, why);
    }
}

static bool is_loaded(const struct registry *registry, const void *handle)
{
    for (const struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next)
        if (plugin->handle == handle)
            return true;
    return false;
}

static void load(struct registry *registry, const char *folder, const char *file)
{
    struct arena *arena = &registry->arena;
    const char *path = join(arena, folder, "/", file);
    if (!path)
        return;
    char why[WHY_SIZE];
    void *handle;
    const harc_codec *codec = module_load_codec(path, &handle, why);
    struct plugin *plugin = NULL;
    if (!codec)
        plugin = add(registry, NULL, arena_text(arena, file, strlen(file) - strlen(ENDING)));
    else if (!is_loaded(registry, handle))
        plugin = add(registry, codec, codec->name);
    if (!plugin) {
        if (handle)
            module_unload(handle);
        return;
    }
    plugin->path = path;
    plugin->folder = folder;
    plugin->handle = handle;
    if (codec)
        check_name_is_free(registry, plugin);
    else
        plugin->problem = arena_string(arena, why);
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

static void scan_folder(struct registry *registry, const char *folder)
{
    if (!folder || !*folder)
        return;
    registry->folders =
        registry->folders ? join(&registry->arena, registry->folders, ", ", folder) : folder;
    struct dirent **files = NULL;
    const int count = scandir(folder, &files, is_module, by_bytes);
    if (count < 0 && errno != ENOENT)
        job_note(registry->job, folder, "cannot search for plugins: %s", errno_text(errno).text);
    for (int at = 0; at < count; at++) {
        load(registry, folder, files[at]->d_name);
        free(files[at]);
    }
    free(files);
}

static bool scan(struct registry *registry)
{
    if (!registry->scanned) {
        registry->scanned = true;
        for (const char *rest = secure_getenv("HARC_PLUGIN_PATH"); rest && *rest;) {
            const size_t length = strcspn(rest, ":");
            scan_folder(registry, arena_text(&registry->arena, rest, length));
            rest += length + (rest[length] == ':');
        }
        scan_folder(registry, module_folder(&registry->arena, ""));
    }
    return !registry->arena.failed || job_no_memory(registry->job);
}

static void explain_absence(const struct registry *registry, const char *name, char why[WHY_SIZE])
{
    struct suggestion known = {.typed = name};
    suggestion_add(&known, "auto");
    bool any_unusable = false;
    for (const struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next) {
        any_unusable |= plugin->problem != NULL;
        if (!plugin->problem)
            suggestion_add(&known, plugin->name);
    }
    snprintf(why, WHY_SIZE,
             "unknown codec '%.40s'%s: the codecs are %s. No plugin for it is in %.400s%s", name,
             known.hint, known.names, registry->folders ? registry->folders : "any folder",
             any_unusable ? ", unless it is one that cannot be loaded: see 'harc codecs'"
                          : "; install one, or add its folder to HARC_PLUGIN_PATH");
}

const struct spec *registry_find(struct registry *registry, const char *name, char why[WHY_SIZE])
{
    const struct spec *spec = NULL;
    pthread_mutex_lock(&registry->lock);
    const struct plugin *plugin = plugin_named(registry, name);
    const bool is_built_in = plugin && !plugin->path;
    bool out_of_memory = false;
    if (!is_built_in) {
        out_of_memory = !scan(registry);
        plugin = plugin_named(registry, name);
    }
    if (out_of_memory)
        snprintf(why, WHY_SIZE, "out of memory");
    else if (!plugin)
        explain_absence(registry, name, why);
    else if (plugin->problem)
        snprintf(why, WHY_SIZE, "codec '%s' is not usable: the plugin %s %s", name, plugin->path,
                 plugin->problem);
    else
        spec = &plugin->defaults;
    pthread_mutex_unlock(&registry->lock);
    return spec;
}

bool registry_list(struct registry *registry, void (*visit)(void *, const harc_plugin *),
                   void *context)
{
    if (!scan(registry))
        return false;
    for (const struct plugin *plugin = registry->plugins; plugin; plugin = plugin->next)
        visit(context, &(harc_plugin){.struct_size = sizeof(harc_plugin),
                                      .path = plugin->path,
                                      .codec = plugin->problem ? NULL : plugin->defaults.codec,
                                      .problem = plugin->problem});
    return true;
}
