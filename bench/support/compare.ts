import { median, report, type Target } from "./figures.ts";

/** Marks the part of a run that counts. */
export interface Stopwatch {
  start(): void;
  end(): void;
}

export type Run = (watch: Stopwatch) => Promise<unknown> | void;

export interface Comparison {
  readonly name: string;
  readonly baseline: Run;
  readonly subject: Run;
  readonly target?: Target;
  /** The least number of timed turns for each side. */
  readonly turns: number;
  /** In milliseconds. Default: elapsed time. */
  readonly clock?: () => number;
  /** The figure for a run of this many milliseconds. Default: those. */
  readonly scale?: { readonly unit: string; of(ms: number): number };
}

const UNWATCHED: Stopwatch = { start() {}, end() {} };

/**
 * Benchmarks a subject against its baseline, and reports the median of each. The two always run by turns, so that a
 * machine whose speed drifts slows both alike. Bun has no `Deno.bench`, and runs the turns at once.
 */
export async function compare(comparison: Comparison): Promise<void> {
  const { name, target, turns, clock = () => performance.now(), scale = { unit: "ms", of: (ms) => ms } } = comparison;
  const samples = { baseline: [] as number[], subject: [] as number[] };
  const sides = ["baseline", "subject"] as const;

  async function turn(shown?: typeof sides[number], bench = UNWATCHED): Promise<void> {
    for (const side of sides) {
      const outer = side === shown ? bench : UNWATCHED;
      let began = NaN;
      await comparison[side]({
        start: () => (outer.start(), began = clock()),
        end: () => (samples[side].push(clock() - began), outer.end()),
      });
    }
  }

  function finish(): void {
    // The first fifth warms up. There are no samples when the bench was filtered out.
    const [baseline, value] = sides.map((side) => scale.of(median(samples[side].slice(samples[side].length / 5))));
    if (samples.subject.length > 0) report({ name, unit: scale.unit, value: value!, baseline, target });
  }

  if (typeof Deno === "undefined") {
    for (let count = 0; count < turns; count++) await turn();
    return finish();
  }
  for (const side of sides) {
    const options = { group: name, baseline: side === "baseline", n: Math.ceil(turns / 2), warmup: 1 };
    // Deno waits only for a function that is declared async. Any other it calls again at once, by the thousand.
    Deno.bench(side === "baseline" ? "baseline" : "Latchkey", options, async (bench) => await turn(side, bench));
  }
  addEventListener("unload", finish);
}

/** A run that does `work` so many times. Work that is synchronous pays for no `await`. */
export function repeat(times: number, work: (index: number) => unknown): Run {
  return async (watch) => {
    watch.start();
    for (let index = 0; index < times; index++) {
      const result = work(index);
      if (result instanceof Promise) await result;
    }
    watch.end();
  };
}
