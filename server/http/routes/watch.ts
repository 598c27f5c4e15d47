import type { Metrics } from "../metrics.ts";
import { EventHeaders, GatewayEvent } from "../schemas.ts";
import type { Statuses } from "../../core/statuses.ts";
import type { Streams } from "../streams.ts";
import { type Route, route } from "../route.ts";

export function eventsRoute(streams: Streams): Route {
  return route({
    method: "GET",
    path: "/api/events",
    operationId: "streamEvents",
    summary: "Server-sent events. The schema is that of each `data`.",
    needs: "status",
    headers: EventHeaders,
    reply: { type: "text/event-stream", schema: GatewayEvent },
    handle: ({ request, identity, headers }) =>
      // Hono drops the body of a HEAD without cancelling it, which would hold a stream open for ever.
      new Response(request.method === "HEAD" ? null : streams.open(identity, headers["Last-Event-ID"]), {
        headers: { "Content-Type": "text/event-stream", "Cache-Control": "no-store", "X-Accel-Buffering": "no" },
      }),
  });
}

export function metricsRoute(metrics: Metrics, statuses: Statuses): Route {
  return route({
    method: "GET",
    path: "/metrics",
    operationId: "getMetrics",
    summary: "Prometheus metrics of each lock.",
    needs: "read",
    reply: { type: "text/plain" },
    handle: ({ identity }) =>
      new Response(metrics.render(statuses.visible(identity.grant), identity.grant), {
        headers: { "Content-Type": "text/plain; version=0.0.4; charset=utf-8", "Cache-Control": "no-store" },
      }),
  });
}
