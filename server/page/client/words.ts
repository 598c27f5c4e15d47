// Codes, names and times as people say them. Dates follow the browser's region and time zone.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

export const BROWSER_ZONE: string = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** "partly-open" gives "Partly open". */
export function sentence(code: string): string {
  return capitalised(code.replaceAll("-", " "));
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** "guest:Anna" gives "Anna". */
export function bareName(id: string): string {
  return id.replace(/^(?:user|token|jwt|guest|ha):/, "");
}

export function list(words: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(words);
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

export function timeOfDay(at: string): string {
  return new Date(at).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });
}

export function day(at: string): string {
  const date = new Date(at);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return date.toLocaleDateString([], { weekday: "short", day: "numeric", month: "short", year });
}

export function dateAndTime(at: string): string {
  return `${day(at)}, ${timeOfDay(at)}`;
}

export function isToday(at: string): boolean {
  return new Date(at).toDateString() === new Date().toDateString();
}

/** The time alone for today, and with its date otherwise. */
export function moment(at: string): string {
  return isToday(at) ? timeOfDay(at) : dateAndTime(at);
}

export function ago(at: string): string {
  const past = Date.now() - Date.parse(at);
  if (past < 2 * MINUTE_MS) return "just now";
  if (past < HOUR_MS) return `${Math.floor(past / MINUTE_MS)} minutes ago`;
  return past < DAY_MS ? `${count(Math.floor(past / HOUR_MS), "hour")} ago` : dateAndTime(at);
}

/** As `<input type="datetime-local">` takes it. Swedish dates are written the ISO way. */
export function wallTime(at: string, timeZone: string): string {
  return new Date(at).toLocaleString("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" }).replace(" ", "T");
}
