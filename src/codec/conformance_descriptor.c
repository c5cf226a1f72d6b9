/* Checks what a codec says of itself. This is stricter than the loader, which has to go on taking
 * every plugin that an earlier release took. */
#include "codec/conformance_rig.h"

#include <string.h>

#include "codec/name.h"

static bool is_line(const char *text)
{
    return text && text[0] != '\0' && !strchr(text, '\n');
}

static const char *option_fault(const harc_codec_option *option)
{
    if (!option->name || option->name[0] == '\0' || strpbrk(option->name, "=,: "))
        return "has no name that could be typed";
    if (!is_line(option->help))
        return "needs one line of help";
    int64_t min = option->min;
    int64_t max = option->max;
    switch (option->type) {
    case HARC_CODEC_INTEGER:
        break;
    case HARC_CODEC_CHOICE:
        min = 0;
        for (max = -1; option->choices && option->choices[max + 1];)
            max++;
        break;
    case HARC_CODEC_FILE:
    case HARC_CODEC_TEXT_FILE:
        return NULL;
    default:
        return "has an unknown type";
    }
    const bool in_range = option->default_value >= min && option->default_value <= max;
    return in_range ? NULL : "has a default that is not one of its values";
}

bool conformance_check_descriptor(struct rig *rig)
{
    const harc_codec *codec = rig->codec;
    if (!codec)
        return rig_fail(rig, "there is no descriptor");
    if (codec->abi != HARC_CODEC_ABI)
        return rig_fail(rig, "its ABI is %u, not %d", (unsigned)codec->abi, HARC_CODEC_ABI);
    const size_t shortest = offsetof(harc_codec, decode_start);
    if (codec->size < shortest)
        return rig_fail(rig, "its size is %u, below %zu", (unsigned)codec->size, shortest);
    if (!codec->name || !codec_name_is_valid(codec->name, strlen(codec->name)))
        return rig_fail(rig, "its name is not 1 to %d of a-z, 0-9, - and _", HARC_CODEC_MAX_NAME);
    if (!is_line(codec->summary))
        return rig_fail(rig, "its summary is not one line");
    if (!codec->create || !codec->destroy || !codec->bound || !codec->encode || !codec->decode)
        return rig_fail(rig, "one of its functions is NULL");
    if (HARC_CODEC_HAS(codec, encode_with_base) != HARC_CODEC_HAS(codec, decode_with_base))
        return rig_fail(rig, "it has only one of the two functions that take a base");
    if (codec->option_count > 0 && !codec->options)
        return rig_fail(rig, "its table of options is NULL");
    for (size_t i = 0; i < codec->option_count; i++) {
        const char *fault = option_fault(&codec->options[i]);
        for (size_t earlier = 0; !fault && earlier < i; earlier++)
            if (strcmp(codec->options[earlier].name, codec->options[i].name) == 0)
                fault = "repeats a name";
        if (fault)
            return rig_fail(rig, "option %zu %s", i + 1, fault);
    }
    return true;
}
