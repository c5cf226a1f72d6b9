/* Finding and loading one module. */
#include "codec/module.h"

#include "config.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

/* The loader has a lock of its own, but TSan cannot see it, and would report a race in any program
 * that uses two handles at once. */
static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

/* A recursive mutex would do this, but the child of a fork could not unlock that. */
static _Thread_local size_t loading_depth;

void module_lock_loading(void)
{
    if (loading_depth == 0)
        pthread_mutex_lock(&loading);
    loading_depth++;
}

void module_unlock_loading(void)
{
    loading_depth--;
    if (loading_depth == 0)
        pthread_mutex_unlock(&loading);
}

/* Else a child could find the lock held, and a library half loaded, by a thread that it lacks. */
__attribute__((constructor)) static void make_forks_wait(void)
{
    pthread_atfork(module_lock_loading, module_unlock_loading, module_unlock_loading);
}

void module_unload(void *handle)
{
    module_lock_loading();
    dlclose(handle);
    module_unlock_loading();
}

const char *module_folder(struct arena *arena, const char *tail)
{
    static const char folder[] = "/harc";
    Dl_info library;
    const char *slash =
        dladdr(folder, &library) && library.dli_fname ? strrchr(library.dli_fname, '/') : NULL;
    if (!slash)
        return NULL;
    const int length = (int)(slash - library.dli_fname);
    return arena_format(arena, "%.*s%s%s", length, library.dli_fname, folder, tail);
}

static void unload(void **handle)
{
    module_unload(*handle);
    *handle = NULL;
}

module_function module_load(const char *path, const char *symbol, void **handle, char why[WHY_SIZE])
{
    module_function function = NULL;
    module_lock_loading();
    *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    module_unlock_loading();
    if (*handle) {
        void *address = dlsym(*handle, symbol);
        memcpy(&function, &address, sizeof function);
    }
    if (!function) {
        const char *cause = dlerror();
        snprintf(why, WHY_SIZE, "cannot be loaded: %s", cause ? cause : "no cause is known");
        if (*handle)
            unload(handle);
    }
    return function;
}

static bool option_is_valid(const harc_codec_option *option)
{
    if (!option->name || !option->help || option->type > HARC_CODEC_TEXT_FILE)
        return false;
    if (option->type != HARC_CODEC_CHOICE)
        return true;
    int64_t count = 0;
    while (option->choices && option->choices[count])
        count++;
    return option->default_value >= 0 && option->default_value < count;
}

static const char *descriptor_flaw(const harc_codec *codec)
{
    if (!codec->name || !codec_name_is_valid(codec->name, strlen(codec->name)))
        return "its name is not 1 to 32 of the characters a-z, 0-9, '-' and '_'";
    if (!codec->summary || !codec->create || !codec->destroy || !codec->bound || !codec->encode ||
        !codec->decode)
        return "it lacks its summary or one of its five functions";
    for (size_t at = 0; at < codec->option_count; at++)
        if (!codec->options || !option_is_valid(&codec->options[at]))
            return "an option lacks its name, help, type or choices";
    return NULL;
}

const harc_codec *module_load_codec(const char *path, void **handle, char why[WHY_SIZE])
{
    const module_function entry = module_load(path, "harc_codec_entry", handle, why);
    if (!entry)
        return NULL;
    const harc_codec *codec = ((const harc_codec *(*)(void))entry)();
    if (!codec)
        snprintf(why, WHY_SIZE, "cannot be loaded: it gives no descriptor");
    else if (codec->abi != HARC_CODEC_ABI)
        snprintf(why, WHY_SIZE, "is built for plugin ABI %u, but this harc has ABI %d: rebuild it",
                 codec->abi, HARC_CODEC_ABI);
    else if (codec->size < offsetof(harc_codec, decode) + sizeof codec->decode)
        snprintf(why, WHY_SIZE, "has a descriptor of %u bytes, too short for plugin ABI %d",
                 codec->size, HARC_CODEC_ABI);
    else if (descriptor_flaw(codec))
        snprintf(why, WHY_SIZE, "has a faulty descriptor: %s", descriptor_flaw(codec));
    else
        return codec;
    unload(handle);
    return NULL;
}

const void *module_load_own(const struct own_module *module, struct job *job, const char *name)
{
    if (!module->was_built) {
        job_report_failure(job, HARC_UNSUPPORTED, name, "cannot %s: this harc was built without %s",
                           module->purpose, module->library);
        return NULL;
    }
    struct arena arena = {0};
    char why[WHY_SIZE] = "cannot be found";
    void *handle = NULL;
    const char *path = module_folder(&arena, module->file);
    const module_function entry = path ? module_load(path, module->entry, &handle, why) : NULL;
    const char *const *version = entry ? ((const void *(*)(void))entry)() : NULL;
    if (version && strcmp(*version, PACKAGE_VERSION) != 0) {
        snprintf(why, sizeof why, "belongs to harc %s", *version);
        version = NULL;
    }
    if (handle && !version)
        module_unload(handle);
    if (arena.failed)
        job_no_memory(job);
    else if (!version)
        job_report_failure(job, HARC_UNSUPPORTED, name, "cannot %s: the module for %s %s",
                           module->purpose, module->library, why);
    arena_free(&arena);
    return version;
}
