import { concat } from "../../internal/bytes.ts";
import { abortable, Scope } from "../../internal/wait.ts";
import { problem } from "./replies.ts";

const MAX_BODY_BYTES = 64 * 1024;
const BODY_MS = 2_000;
const MODES = [0, 2, 3, 4] as const;

/** 0 as the lock is set; 2 force; 3 never pull; 4 as 0, but pull when already unlocked. */
export type Mode = typeof MODES[number];

/** The body as text, whatever its declared type. It must come at once, or a command could run long after it was sent. */
export async function readBody(request: Request): Promise<string> {
  if (!request.body) return "";
  using scope = new Scope().timeout(BODY_MS, () => problem(400, "The body did not arrive in time"));
  const reader = request.body.getReader();
  const chunks: Uint8Array[] = [];
  try {
    for (let size = 0;;) {
      const read = reader.read().catch(() => Promise.reject(problem(400, "The body was cut off")));
      const { value } = await abortable(read, scope.signal);
      if (!value) return new TextDecoder().decode(concat(...chunks));
      size += value.length;
      if (size > MAX_BODY_BYTES) throw problem(413, `The body is over ${MAX_BODY_BYTES} bytes`);
      chunks.push(value);
    }
  } finally {
    reader.releaseLock();
  }
}

/** Each client puts the mode somewhere else. What is unreadable or at odds is refused: it may have meant "never pull". */
export function readMode(request: Request, body: string): Mode {
  const given = [...new URL(request.url).searchParams.getAll("mode"), request.headers.get("mode"), ...modesIn(body)];
  const [mode = "0", ...others] = new Set(given.map(textOf).filter((text) => text !== ""));
  const known = MODES.find((candidate) => String(candidate) === mode);
  if (known === undefined || others.length > 0) throw problem(403, "Invalid param");
  return known;
}

function textOf(mode: unknown): string {
  if (mode === null || mode === undefined) return "";
  return typeof mode === "string" ? mode.trim() : JSON.stringify(mode);
}

function modesIn(body: string): unknown[] {
  const text = body.trim();
  if (text === "") return [];
  if (/^[\w-]+=/.test(text)) return new URLSearchParams(text).getAll("mode");
  const value = parseJson(text);
  if (value === null || value === "") return [];
  if (typeof value !== "object" || Array.isArray(value)) throw problem(403, "Invalid param");
  return "mode" in value ? [value.mode] : [];
}

/** Undefined for what is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
