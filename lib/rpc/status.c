#include "rpc/status.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/utf8.h"

bool rpc_fail(struct rpc_status *status, enum rpc_code code, const char *format, ...)
{
    va_list arguments;

    status->code = code;
    va_start(arguments, format);
    vsnprintf(status->message, sizeof status->message, format, arguments);
    va_end(arguments);
    utf8_mend(status->message);
    return false;
}

const char *rpc_code_name(enum rpc_code code)
{
    static const char *const names[RPC_CODES] = {
        "OK",
        "CANCELLED",
        "UNKNOWN",
        "INVALID_ARGUMENT",
        "DEADLINE_EXCEEDED",
        "NOT_FOUND",
        "ALREADY_EXISTS",
        "PERMISSION_DENIED",
        "RESOURCE_EXHAUSTED",
        "FAILED_PRECONDITION",
        "ABORTED",
        "OUT_OF_RANGE",
        "UNIMPLEMENTED",
        "INTERNAL",
        "UNAVAILABLE",
        "DATA_LOSS",
        "UNAUTHENTICATED",
    };
    return names[code < RPC_CODES ? code : RPC_UNKNOWN];
}
