/* Takes the place of the calls with which csi-forward reads from NATS. The fleet's stream is "csi",
 * and has one site, "a". Nothing connects to a server. */
#ifndef TESTS_FUZZ_NATS_H
#define TESTS_FUZZ_NATS_H

#include "tests/fuzz/support/fuzz.h"

#define FUZZ_SUBJECT "csi.a"
#define FUZZ_ROLLUP_STREAM "csi-rollups"

/* Each adds a message, up to FUZZ_MAX_RECORDS of them. A page of rollups gets the subject of its
 * period. The bytes must last until fuzz_nats_clear(). */
void fuzz_nats_add_reports(struct bytes page);
void fuzz_nats_add_rollups(struct bytes page);
void fuzz_nats_clear(void);

#endif
