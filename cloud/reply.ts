// Turns a reply into a result or a typed error. The status decides first, since errors may lack the envelope.
import * as v from "valibot";
import type { CloudError, CloudErrorCode } from "./errors.ts";
import { listOf, maybe, nothing, type Schema } from "./fields.ts";
import { jsonOf, quote, type Reply, replyError, retryAfter } from "./http.ts";
import type { Scope } from "./scopes.ts";

export type Meanings = Readonly<Record<number, readonly [code: CloudErrorCode, message: string]>>;

/** How to read the reply to one call. */
export interface Expectation<T> {
  /** The scope that the call needs, to be named after a 403. */
  readonly scope: Scope;
  /** Reads `result`. It gets undefined for a 204 or 304. */
  readonly result: Schema<T>;
  /** What error statuses mean for this call, where that is special. */
  readonly meanings?: Meanings;
}

const messages = maybe(listOf(v.string()));
const envelope = maybe(v.object({
  result: v.optional(v.unknown()),
  success: maybe(v.boolean()),
  errorMessages: messages,
  ErrorMessages: messages,
}));

export function readReply<T>(reply: Reply, expected: Expectation<T>, secrets: readonly (string | undefined)[]): T {
  const json = jsonOf(reply.text);
  const wrapper = Array.isArray(json) ? null : v.parse(envelope, json);
  const errors = wrapper?.errorMessages ?? wrapper?.ErrorMessages ?? null;
  const plain = json === undefined && !reply.text.trimStart().startsWith("<") ? reply.text : "";
  const said = () => quote(errors?.join(" ") ?? plain, secrets);

  if (reply.status >= 300 && reply.status !== 304) throw failure(reply, expected, said());
  if (wrapper?.success === false && errors) throw failure(reply, expected, said());
  const bodiless = reply.status === 204 || reply.status === 304;
  if (json === undefined && !bodiless && (reply.text.trim() !== "" || expected.result !== nothing)) {
    const what = reply.text.trim() === "" ? "is empty" : "is not JSON";
    throw replyError("bad-reply", `The cloud's reply ${what}. Is a proxy or a Wi-Fi login page in the way?`, reply);
  }

  // New shares come without the envelope.
  const parsed = v.safeParse(expected.result, bodiless ? undefined : wrapper?.result ?? json);
  if (parsed.success) return parsed.output;
  // Only the path is told: valibot's own message would quote the value, which may be a secret.
  const field = v.getDotPath(parsed.issues[0]) ?? "result";
  throw replyError("bad-reply", `The cloud's reply has no usable "${field}".`, reply);
}

function failure(reply: Reply, expected: Expectation<unknown>, said: string): CloudError {
  const [code, message] = expected.meanings?.[reply.status] ?? meaningOf(reply, expected.scope);
  return replyError(code, said ? `${message} It said: "${said}"` : message, reply);
}

function meaningOf({ status, headers }: Reply, scope: Scope): Meanings[number] {
  if (status === 401) {
    return [
      "unauthorized",
      "The cloud does not accept the credential. Make a new personal key or access token, or sign in again.",
    ];
  }
  if (status === 403) {
    return ["forbidden", `The cloud forbids this. It needs the scope ${scope}, and a user who has the right to do it.`];
  }
  if (status === 404) return ["not-found", "The cloud knows no such thing in this account."];
  if (status === 408) return ["timeout", "The cloud gave up waiting. Try again."];
  if (status === 429) return ["rate-limited", rateLimitMessage(retryAfter(headers))];
  if (status >= 500) return ["server", "The cloud failed. Try again later."];
  if (status >= 300 && status < 400) {
    return ["bad-reply", "The cloud answered with a redirect, which was not followed. Check the API's URL."];
  }
  return ["refused", "The cloud refused the request."];
}

export function rateLimitMessage(waitMs: number | undefined): string {
  const when = waitMs === undefined ? "later" : `in ${Math.ceil(waitMs / 1000)} s`;
  return `The cloud's rate limit is used up. Try again ${when}.`;
}
