/* Calls the Huffman codec as a host would. */
#include "tests/unit/huffman_rig.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plugins/huffman/kernels.h"

static void choose(harc_codec_value *value, const harc_codec_option *option, const char *choice)
{
    if (!choice)
        return;
    value->text = choice;
    for (value->number = 0; strcmp(option->choices[value->number], choice) != 0;)
        assert_non_null(option->choices[++value->number]);
}

void fill_values(harc_codec_value values[OPTION_COUNT], struct settings settings)
{
    const harc_codec *codec = harc_codec_entry();
    assert_int_equal(codec->option_count, OPTION_COUNT);
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        const harc_codec_option *option = &codec->options[i];
        values[i] = (harc_codec_value){.number = option->default_value};
        if (strcmp(option->name, "mode") == 0)
            choose(&values[i], option, settings.mode);
        if (strcmp(option->name, "stride") == 0)
            choose(&values[i], option, settings.stride);
        if (strcmp(option->name, "arity") == 0 && settings.arity != 0)
            values[i].number = settings.arity;
        if (strcmp(option->name, "weights") == 0 && settings.weights)
            values[i] = (harc_codec_value){0, "w.txt", settings.weights, strlen(settings.weights)};
    }
}

void *make_state(struct settings settings)
{
    harc_codec_value values[OPTION_COUNT];
    fill_values(values, settings);
    void *state = NULL;
    harc_codec_error error;
    if (harc_codec_entry()->create(values, &state, &error) != HARC_CODEC_OK)
        fail_msg("%s", error.text);
    return state;
}

size_t list_kernels(const char *names[MOST_KERNELS])
{
    static const char *const all[MOST_KERNELS] = {"portable", "neon", "avx2", "avx512"};
    size_t count = 0;
    for (size_t i = 0; i < MOST_KERNELS; i++) {
        if (strcmp(huffman_choose_kernels(all[i])->name, all[i]) == 0)
            names[count++] = all[i];
    }
    return count;
}

void use_kernels(const char *name)
{
    assert_int_equal(setenv("HARC_CPU", name, 1), 0);
}

struct block encode_block(struct settings settings, const void *input, size_t size)
{
    const harc_codec *codec = harc_codec_entry();
    void *encoder = make_state(settings);
    void *decoder = make_state((struct settings){0});
    const size_t capacity = codec->bound(encoder, size);
    struct block block = {malloc(capacity), 0};
    uint8_t *back = malloc(size + 1);
    assert_true(block.bytes && back);
    harc_codec_error error;
    if (codec->encode(encoder, input, size, block.bytes, capacity, &block.size, &error) ||
        codec->decode(decoder, block.bytes, block.size, back, size, &error))
        fail_msg("%s", error.text);
    assert_true(back && memcmp(back, input, size) == 0);
    free(back);
    codec->destroy(encoder);
    codec->destroy(decoder);
    return block;
}

const char *fibonacci_weights(void)
{
    static char text[FIBONACCI_BYTES * 32];
    size_t used = 0;
    uint64_t weight = 1;
    uint64_t before = 0;
    for (unsigned byte = 0; byte < FIBONACCI_BYTES; byte++) {
        used +=
            (size_t)snprintf(text + used, sizeof text - used, "0x%02x %" PRIu64 "\n", byte, weight);
        weight += before;
        before = weight - before;
    }
    return text;
}
