/* What an operator watches: the access log, /metrics and the health checks. */
#ifndef SERVER_HTTP_MONITORING_H
#define SERVER_HTTP_MONITORING_H

#include "server/http/request.h"

/* Requests by route, status and duration. NULL when out of memory. */
traffic *traffic_new(void);
void traffic_free(traffic *self);

/* Counts a request whose reply is ready, and logs it if access_log is on. */
void traffic_record(const request *asked, int64_t duration_ns);

#endif
