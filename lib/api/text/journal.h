/* A service's own log: lines of key=value on the standard error. Any thread may write. */
#ifndef API_TEXT_JOURNAL_H
#define API_TEXT_JOURNAL_H

enum level { LEVEL_ERROR = 3, LEVEL_WARNING = 4, LEVEL_INFO = 6 }; /* as syslog numbers them */

/* `format` is of the form "cell=%d name=%s", with %s, %d, and %U for a uint64_t. A text is quoted
 * where it needs to be, so that it can forge neither a field nor a line. */
void journal(enum level level, const char *event, const char *format, ...);

#endif
