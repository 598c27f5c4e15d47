import { codeOf, messageOf, printable } from "../internal/text.ts";
import { CloudError, type CloudErrorCode } from "./errors.ts";

const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const MAX_RETRY_AFTER_MS = 3_600_000;
const MAX_QUOTE = 300;

/** The part of `fetch` that the client uses. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** A reply, read to its end. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
}

/** One request and its reply. It follows no redirect, and rejects with the signal's reason or a `CloudError`. */
export async function exchange(send: Fetch, url: string, init: RequestInit): Promise<Reply> {
  try {
    const response = await send(url, { ...init, redirect: "manual" });
    return { status: response.status, headers: response.headers, text: await readText(response) };
  } catch (cause) {
    init.signal?.throwIfAborted();
    if (cause instanceof CloudError) throw cause;
    const message = `Cannot reach ${new URL(url).host} (${reasonOf(cause)}). Check the network.`;
    throw new CloudError("unreachable", message, { cause });
  }
}

async function readText(response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw replyError("bad-reply", "The cloud's reply is over 4 MiB.", response);
    chunks.push(chunk);
  }
  return await new Blob(chunks as BlobPart[]).text();
}

function reasonOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  return quote(codeOf(cause) ?? messageOf(cause).split(": ").at(-1) ?? "");
}

/** An error that carries a reply's status and correlation id, also in its message. */
export function replyError(code: CloudErrorCode, message: string, reply: Omit<Reply, "text">): CloudError {
  const { status, headers } = reply;
  const correlationId = quote(headers.get("x-correlation-id") ?? "") || undefined;
  const suffix = `(HTTP ${status}${correlationId ? `, correlation id ${correlationId}` : ""})`;
  return new CloudError(code, `${message} ${suffix}`, { status, correlationId, retryAfterMs: retryAfter(headers) });
}

/** The wait that `Retry-After` asks for, as seconds or as a date, in milliseconds. */
export function retryAfter(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  // A date is compared with the server's own clock, since ours may be wrong.
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  const ms = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return Number.isNaN(ms) ? undefined : Math.min(Math.max(ms, 0), MAX_RETRY_AFTER_MS);
}

/** A server's words, fit for a message: one short line, with any secret that it echoed taken out. */
export function quote(text: string, secrets: readonly (string | null | undefined)[] = []): string {
  for (const secret of secrets) if (secret) text = text.replaceAll(secret, "[hidden]");
  const line = printable(text.replace(/\s+/g, " ").trim());
  return line.length > MAX_QUOTE ? `${line.slice(0, MAX_QUOTE)}…` : line;
}

/** The JSON in a text, or undefined. */
export function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
