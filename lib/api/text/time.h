/* Times, in microseconds since 1970, as people and spreadsheets write them. */
#ifndef API_TEXT_TIME_H
#define API_TEXT_TIME_H

#include "base/buffer.h"
#include "csi/error.h"

/* How to read a date such as 03/04/2021. */
enum api_dates { API_DATES_UNKNOWN, API_DATES_DMY, API_DATES_MDY };

/* Reads ISO 8601, dates with slashes, dots or the month's name, AM and PM, a count of seconds,
 * milliseconds, microseconds or nanoseconds since 1970, and a spreadsheet's count of days. A time
 * without a zone is UTC. A date that could be read in two ways is refused as CSI_CONFLICT. */
bool api_time_parse(const char *text, enum api_dates order, int64_t *time, struct csi_error *why);

/* The order that a date proves, as 25/12/2021 does. */
enum api_dates api_time_order(const char *text);

/* As 2021-12-01T00:00:00.046Z, with three more digits if they are not 0. */
void api_time_print(struct buffer *out, int64_t time);

#endif
