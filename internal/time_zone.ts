// Wall clocks in named time zones. A "wall time" is what such a clock shows, held as if that were a time in UTC.

export const DAY_MS = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

export function machineZone(): string {
  return zoneNamed(new Intl.DateTimeFormat().resolvedOptions().timeZone ?? "") ?? "UTC";
}

/** The IANA name as it is properly written, or undefined if there is no such zone. */
export function zoneNamed(name: string): string | undefined {
  // "EST" and "+01:00" would be taken too, and would not follow summer time.
  if (!/^(utc|gmt|[a-z]+\/[\w+/-]{1,60})$/i.test(name.trim())) return undefined;
  try {
    return new Intl.DateTimeFormat("en", { timeZone: name.trim() }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** How far the zone's clocks are ahead of UTC at an instant, in milliseconds. */
export function offsetAt(instant: number, timeZone: string): number {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  formats.set(timeZone, format);
  const [, sign, hours = 0, minutes = 0] = /GMT([+−-])(\d\d):(\d\d)/.exec(format.format(instant)) ?? [];
  return (sign === "+" ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) * 60_000 || 0;
}

export function wallTimeAt(instant: number, timeZone: string): number {
  return instant + offsetAt(instant, timeZone);
}

/** When the clocks first show a wall time. One that summer time skips is read by the offset before the change. */
export function instantOf(wallTime: number, timeZone: string): number {
  const before = wallTime - offsetAt(wallTime - DAY_MS, timeZone);
  const after = wallTime - offsetAt(wallTime + DAY_MS, timeZone);
  return [before, after].find((instant) => wallTimeAt(instant, timeZone) === wallTime) ?? before;
}

/** As `2031-12-24 18:00`. */
export function wallTimeText(instant: number, timeZone: string): string {
  return new Date(wallTimeAt(instant, timeZone)).toJSON().slice(0, 16).replace("T", " ");
}

/** An instant in ISO 8601, or null if there is none or it is no time, as Infinity is not. */
export function isoOrNull(instant: number | null | undefined): string | null {
  return new Date(instant ?? NaN).toJSON();
}
