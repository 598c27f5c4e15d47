// Ten times the locks may cost ten times as much, and no more.
import { run } from "../tests/system/support/drivers.ts";
import { median, report } from "./support/figures.ts";
import type { FleetCost } from "./support/fleet.ts";

const SIZES = [10, 100, 1000];
const MEASURES = [
  ["upMs", "all connected and read", "ms"],
  ["eventsMs", "an event of each lock to 100 readers", "ms"],
  ["heapMb", "heap added", "MB"],
  ["residentMb", "resident", "MB"],
] as const;

const costs = new Map(SIZES.map((size) => [size, [] as FleetCost[]]));

for (const [size, runs] of costs) {
  Deno.bench(`${size} locks`, { group: "scale", baseline: size === SIZES[0], n: 2, warmup: 1 }, async () => {
    const args = ["run", "-A", "--v8-flags=--expose-gc", `${import.meta.dirname}/support/fleet.ts`, String(size)];
    runs.push(JSON.parse(await run(Deno.execPath(), args)));
  });
}

addEventListener("unload", () => {
  for (const [measure, what, unit] of MEASURES) {
    const of = (size: number) => median(costs.get(size)!.map((cost) => cost[measure]));
    for (const size of SIZES.slice(1)) {
      const name = `${size} locks against ${size / 10}: ${what}`;
      report({ name, unit, value: of(size), baseline: of(size / 10), target: { atMost: 10 } });
    }
  }
  const lost = [...costs.values()].flat().reduce((sum, { lost }) => sum + lost, 0);
  report({ name: "Events lost, in all runs", unit: "events", value: lost, target: { under: 1 } });
});
