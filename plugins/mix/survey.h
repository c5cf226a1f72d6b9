/* The encoder's choices for a block. A decoder reads them from the block's head. */
#ifndef MIX_SURVEY_H
#define MIX_SURVEY_H

#include "plugins/mix/format.h"

/* Working memory. */
struct mix_survey {
    uint8_t successors[1 << 18];
    uint32_t counts[MIX_KINDS][256];
};

void mix_choose_segments(struct mix_layout *layout, const uint8_t *block);

/* The block is filtered by now. */
void mix_choose_trees(struct mix_layout *layout, const uint8_t *block, struct mix_survey *survey);

#endif
