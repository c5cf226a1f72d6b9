/* Rewrites segments in place so that the model can predict them: addresses in programs become
 * absolute, and samples become the errors of a prediction. */
#ifndef MIX_FILTERS_H
#define MIX_FILTERS_H

#include "plugins/mix/format.h"

enum mix_direction { MIX_APPLY, MIX_UNDO };

/* What a filtered sample holds if it was predicted exactly. Small errors then share a high byte. */
enum { MIX_NO_ERROR = 0x8080 };

void mix_filter(const struct mix_layout *layout, uint8_t *block, enum mix_direction direction);

#endif
