/* Computes the checksums and parity shards of one span. */
#include "formats/harc/parity/encoder.h"

#include "base/wire.h"
#include "os/wide_registers.h"

#include <isa-l/erasure_code.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { ISAL_TABLE_SIZE = 32 };

uint8_t galois_factor(size_t parity_row, size_t data_row)
{
    return gf_inv((uint8_t)((GALOIS_SIZE - 1 - parity_row) ^ data_row));
}

void galois_multiply_add(uint8_t *factors, size_t count, const uint8_t *data, size_t size,
                         uint8_t **sums)
{
    uint8_t tables[GALOIS_SIZE * ISAL_TABLE_SIZE];
    ec_init_tables(1, (int)count, factors, tables);
    /* ISA-L only reads the data, but does not declare it const. */
    ec_encode_data_update((int)size, 1, (int)count, 0, tables, (uint8_t *)(uintptr_t)data, sums);
    release_wide_registers();
}

bool encoder_init(struct encoder *encoder, const struct shard_layout *layout)
{
    *encoder = (struct encoder){.layout = *layout};
    encoder->parity = calloc(layout->parity_rows, layout_row_size(layout));
    encoder->partial = malloc(layout->shard_size);
    return encoder->parity && encoder->partial;
}

void encoder_free(struct encoder *encoder)
{
    free(encoder->parity);
    free(encoder->partial);
    buffer_free(&encoder->sums);
    *encoder = (struct encoder){0};
}

size_t encoder_room(const struct encoder *encoder)
{
    const struct shard_layout *layout = &encoder->layout;
    const size_t most = (GALOIS_SIZE - layout->parity_rows) * layout_row_size(layout);
    return MIN(most, MAX_SPAN_LENGTH) - encoder->length;
}

void encode_row(size_t data_row, const uint8_t *data, size_t size, uint8_t *parity, size_t rows,
                size_t stride)
{
    uint8_t factors[GALOIS_SIZE];
    uint8_t *sums[GALOIS_SIZE];
    for (size_t row = 0; row < rows; row++) {
        factors[row] = galois_factor(row, data_row);
        sums[row] = parity + row * stride;
    }
    if (rows > 0)
        galois_multiply_add(factors, rows, data, size, sums);
}

/* The bytes follow the encoder's `length`. */
static bool add_sums(struct encoder *encoder, const uint8_t *data, size_t size)
{
    const size_t shard_size = encoder->layout.shard_size;
    for (size_t done = 0, step; done < size; done += step) {
        const size_t held = (encoder->length + done) % shard_size;
        const uint8_t *shard = data + done;
        step = MIN(shard_size - held, size - done);
        if (step < shard_size) {
            memcpy(encoder->partial + held, data + done, step);
            shard = encoder->partial;
        }
        uint8_t *sum =
            held + step == shard_size ? buffer_extend(&encoder->sums, SHARD_SUM_SIZE) : NULL;
        if (sum)
            store_le(sum, shard_sum(shard, shard_size), SHARD_SUM_SIZE);
    }
    return !encoder->sums.failed;
}

bool encoder_add(struct encoder *encoder, const uint8_t *data, size_t size)
{
    const size_t row_size = layout_row_size(&encoder->layout);
    for (size_t done = 0, step; done < size; done += step) {
        const size_t column = encoder->length % row_size;
        step = MIN(row_size - column, size - done);
        if (!add_sums(encoder, data + done, step))
            return false;
        encode_row(encoder->length / row_size, data + done, step, encoder->parity + column,
                   encoder->layout.parity_rows, row_size);
        encoder->length += step;
    }
    return true;
}

bool encoder_build_pair(const struct encoder *encoder, const struct span *span, struct buffer *pair)
{
    const struct shard_layout *layout = &span->layout;
    const struct pair_parts parts = span_pair_parts(span);
    uint8_t *bytes = buffer_extend(pair, parts.end);
    if (!bytes)
        return false;
    uint8_t *sums = bytes + parts.sums[0];
    memcpy(sums, buffer_text(&encoder->sums), encoder->sums.size);
    const size_t held = encoder->length % layout->shard_size;
    if (held > 0)
        store_le(sums + encoder->sums.size, shard_sum(encoder->partial, held), SHARD_SUM_SIZE);
    sums += span_data_shards(span) * SHARD_SUM_SIZE;
    const uint8_t *shard = encoder->parity;
    for (size_t row = 0; row < layout->parity_rows; row++) {
        for (size_t stripe = 0; stripe < layout->stripes; stripe++) {
            const size_t number = span_parity_shard(span, row, stripe);
            memcpy(bytes + parts.parity + number * layout->shard_size, shard, layout->shard_size);
            store_le(sums + number * SHARD_SUM_SIZE, shard_sum(shard, layout->shard_size),
                     SHARD_SUM_SIZE);
            shard += layout->shard_size;
        }
    }
    span_finish_pair(span, bytes);
    return true;
}
