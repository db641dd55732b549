/* csi-forward --read: writes messages in gRPC's framing to the standard output, for csictl.
 *
 * Each page of the stream that is read gives a ReportPage with `site`, and with the stream's
 * sequence numbers as `cursor` and `last_id`. Questions are packed messages in hexadecimal. */
#ifndef FORWARD_ANSWER_H
#define FORWARD_ANSWER_H

#include "forward/fleet.h"

/* Writes every page that may have a report within the times of a ReportFilter. */
bool answer_reports(struct fleet *fleet, const char *filter);

/* Answers a GetStatsRequest. The pages are written without their reports, and an empty one ends
 * them. One GetStatsResponse or more follow. */
bool answer_stats(struct fleet *fleet, const char *request);

/* Writes a page with nothing but `site` for each log of each site, in the order of their names. */
bool answer_sites(struct fleet *fleet);

#endif
