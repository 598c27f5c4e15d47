// How a figure gets from the process that measures it to the table at the end.
import { appendFileSync } from "node:fs";
import process from "node:process";

/** Names the file that collects the figures, one JSON object a line. */
export const FIGURES_FILE = "BENCH_FIGURES";

/** `atMost` and `atLeast` bound the ratio to the baseline, `plusAtMost` the difference, `under` the value itself. */
export type Target = { atMost: number } | { atLeast: number } | { plusAtMost: number } | { under: number };

export interface Figure {
  readonly name: string;
  readonly unit: string;
  readonly value: number;
  readonly baseline?: number;
  /** Left out of a figure that only explains another. */
  readonly target?: Target;
}

export function report(figure: Figure): void {
  const file = process.env[FIGURES_FILE];
  if (file) appendFileSync(file, JSON.stringify(figure) + "\n");
  else console.log(figure);
}

export function median(samples: readonly number[]): number {
  return samples.toSorted((a, b) => a - b)[samples.length >> 1]!;
}
