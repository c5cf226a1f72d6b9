/* Predicts and codes the bytes of a block. */
#ifndef MIX_MODEL_H
#define MIX_MODEL_H

#include "plugins/mix/coder.h"

enum { MIX_MODEL_ALIGNMENT = 64 };

size_t mix_model_memory(const struct mix_layout *layout);

/* Encodes the filtered `block`, or decodes into it. `memory` is zeroed, and has that size and
 * alignment. It stops early if the coder overruns. */
void mix_code_bytes(struct mix_coder *coder, const struct mix_layout *layout, uint8_t *block,
                    void *memory);

#endif
