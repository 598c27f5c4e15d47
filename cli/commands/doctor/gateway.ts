// What the gateways that run on this home know, and no check from outside could see.
import type { Home } from "../../../home/mod.ts";
import { failed, ok, type Report, warning } from "./finding.ts";

/** With these, every door still works by every way in. */
const MERE_WARNINGS = ["battery-low", "link-unstable", "renewal-failing"];

export async function checkGateways(home: Home, report: Report): Promise<void> {
  const gateways = home.gateways.running();
  const problems = gateways.flat();
  if (gateways.length > 0 && problems.length === 0) await report("gateway", () => ok("runs, and has no problem"));
  for (const { code, cause, cure, since } of problems) {
    const judge = MERE_WARNINGS.includes(code) ? warning : failed;
    await report(`gateway: ${code}`, () => judge(`Since ${since}: ${cause} ${cure}`));
  }
  // A receiver's last failure is stored, so it is known from the first miss, and also while no gateway runs.
  const receivers = home.shelf<Record<"target" | "problem" | "since", string>>("bridge-receivers", { deferred: true });
  for (const [id, { target, since, problem }] of receivers.entries()) {
    if (problems.some(({ code, cause }) => code === "webhook-failing" && cause.includes(target))) continue;
    const cure = "Start the receiver, or delete the callback.";
    await report(`callback ${id}`, () => failed(`${target} has failed since ${since}: ${problem}. ${cure}`));
  }
}
