// Whose a PIN's or a finger's number was, over time. Numbers are given out again, and yesterday's entry in the history
// must not get today's name.

/** One use of the keypad sends several events within this time. */
export const USE_MS = 10_000;
/** How long a name holds after the cloud last confirmed it. */
const LIFE_MS = 30 * 86_400_000;
const MAX_SPANS = 20;

/** The first and the last time that a number was seen with a name, or with null for nobody's or unsure. */
export interface Span {
  readonly name: string | null;
  readonly from: number;
  readonly to: number;
}

/** Oldest first. Neighbours differ in name, and between them it is not known whose the number was. */
export type Timeline = readonly Span[];

/** The timeline with one more sighting, which may be older than the others. */
export function withSighting(timeline: Timeline, name: string | null, at: number): Timeline {
  const around = timeline.find(({ from, to }) => at >= from && at <= to);
  if (around?.name === name) return timeline;
  // A span that is contradicted is no longer sure anywhere.
  const spans = around
    ? timeline.map((span) => span === around ? { ...span, name: null } : span)
    : [...timeline, { name, from: at, to: at }].sort((a, b) => a.from - b.from);
  const merged: Span[] = [];
  for (const span of spans) {
    const last = merged.at(-1);
    if (last?.name === span.name) merged[merged.length - 1] = { ...last, to: Math.max(last.to, span.to) };
    else merged.push(span);
  }
  return merged.slice(-MAX_SPANS);
}

export function nameAt(timeline: Timeline, at: number): string | null {
  const within = timeline.find(({ from, to }) => at >= from && at <= to);
  if (within) return within.name;
  const last = timeline.at(-1);
  return last && at > last.to && at <= last.to + LIFE_MS ? last.name : null;
}

/** Whether the number has not been seen to change hands between the two times, of which `b` may be unknown. */
export function sameHolder(timeline: Timeline, a: number, b: number): boolean {
  if (Number.isNaN(b)) return timeline.length < 2;
  const [early, late] = a < b ? [a, b] : [b, a];
  // A change lies somewhere between one span's end and the next one's start.
  return early === late ||
    !timeline.some((span, index) => index > 0 && late > timeline[index - 1]!.to && early < span.from);
}
