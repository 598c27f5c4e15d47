// Checks of the caller's arguments. Each gives its value back, or throws `invalid` before anything is sent.
import { isLoopback } from "../internal/loopback.ts";
import { CloudError } from "./errors.ts";

const MAX_TEXT = 256;

export function invalid(message: string): never {
  throw new CloudError("invalid", message);
}

export function whole(what: string, value: number, min = 0, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return invalid(`${what} must be a whole number ${range}.`);
}

/** An id that can be part of a path and change nothing else in it. */
export function identifier(what: string, value: string): string {
  if (typeof value === "string" && /^[\w-]{1,128}$/.test(value)) return value;
  return invalid(`${what} must be an id as the cloud lists it: letters, digits and dashes.`);
}

export function label(what: string, value: string): string {
  if (typeof value === "string" && value.trim() !== "" && value.length <= MAX_TEXT) return value;
  return invalid(`${what} must have 1 to ${MAX_TEXT} characters.`);
}

/** A date as the cloud wants it: ISO 8601 in UTC. */
export function instant(what: string, value: Date): string {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  return invalid(`${what} must be a valid Date.`);
}

/** A URL that is fit to receive a credential, as it is. */
export function endpointUrl(what: string, text: string): URL {
  const url = typeof text === "string" ? URL.parse(text.trim()) : null;
  if (!url || url.username || url.password || url.hash) invalid(`${what} must be a URL with no user or fragment.`);
  if (url.protocol !== "https:" && !(url.protocol === "http:" && isLoopback(url))) {
    invalid(`${what} must start with https://. Plain HTTP is allowed on loopback only.`);
  }
  return url;
}

/** Such a URL to which paths are added, without its last slash. */
export function baseUrl(what: string, text: string): string {
  const url = endpointUrl(what, text);
  if (url.search) invalid(`${what} must be a URL with no query.`);
  return url.origin + url.pathname.replace(/\/+$/, "");
}
