/** A request that has passed the checks of credential and scope. */
export interface ApiRequest {
  /** What the route's pattern captured. */
  readonly params: readonly string[];
  /** With its names in lower case, since the API ignores their case. */
  readonly query: URLSearchParams;
  readonly body: Readonly<Record<string, unknown>>;
}

/** A whole HTTP reply. */
export interface SimReply {
  /** The status. */
  readonly status: number;
  /** The headers. */
  readonly headers?: Readonly<Record<string, string>>;
  /** The body. */
  readonly body?: string;
}

/** A method and a path in which `*` captures one segment, the scope that it needs, and what it does. */
export type Route = readonly [pattern: string, scope: string, handle: (request: ApiRequest) => SimReply];

export function json(status: number, value: unknown): SimReply {
  return { status, headers: { "content-type": "application/json; charset=utf-8" }, body: JSON.stringify(value) };
}

export function ok(result: unknown, status = 200): SimReply {
  return json(status, { result, success: true, errorMessages: [], statusCode: status });
}

export function error(status: number, message: string): SimReply {
  return json(status, { success: false, errorMessages: [message], statusCode: status });
}

export const NO_CONTENT: SimReply = { status: 204 };

/** Thrown by a route to answer with an error. */
export class Refusal extends Error {
  readonly reply: SimReply;

  constructor(status: number, message: string) {
    super(message);
    this.reply = error(status, message);
  }
}

export function refuse(status: number, message: string): never {
  throw new Refusal(status, message);
}

/** A time as the API mostly writes it: UTC, with nothing to say so. */
export function zoneless(time: number | Date): string {
  return new Date(time).toISOString().slice(0, -1);
}

export function textField(body: ApiRequest["body"], name: string): string {
  const value = body[name];
  return typeof value === "string" && value !== "" ? value : refuse(400, `${name} is required.`);
}

export function scheduleOf(body: ApiRequest["body"]): Record<string, unknown> {
  const names = ["startDate", "endDate", "dayStartTime", "dayEndTime", "weekDays"];
  return Object.fromEntries(names.map((name) => [name, body[name] ?? null]));
}

export function remove<T>(items: T[], item: T): SimReply {
  items.splice(items.indexOf(item), 1);
  return NO_CONTENT;
}
