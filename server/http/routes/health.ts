import * as v from "valibot";
import type { Health } from "../../core/health.ts";
import { HEADLINES } from "../../core/health_codes.ts";
import { json } from "../problem.ts";
import { type Route, route } from "../route.ts";
import { noted, Time } from "../schemas.ts";

const CODES = `Stable. Later releases may add to these: ${Object.keys(HEADLINES).join(", ")}.`;

const HealthReport = v.object({
  ok: noted(v.boolean(), "Whether the list is empty."),
  problems: v.array(v.object({
    code: noted(v.string(), CODES),
    serial: noted(v.nullable(v.string()), "The lock, or null if it is not about one lock."),
    cause: v.string(),
    cure: v.string(),
    since: Time,
  })),
});

export function healthRoute(health: Health): Route {
  return route({
    method: "GET",
    path: "/api/health",
    operationId: "listProblems",
    summary: "What is wrong now with the gateway and the caller's locks, oldest first.",
    needs: "read",
    orElse: "admin",
    reply: { schema: HealthReport },
    handle({ identity }) {
      const problems = health.list(identity.grant);
      return json({ ok: problems.length === 0, problems });
    },
  });
}
