import { jsonOf } from "./http.ts";

/**
 * The claims of an access token, or null if it is not a JWT. Tedee's have `name`, `email`, `oid` and `exp`. The
 * signature is **not checked**: show them, but decide nothing by them.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readClaims } from "@latchkey/tedee/cloud";
 *
 * assert.deepEqual(readClaims("e30.eyJleHAiOjF9.c2ln"), { exp: 1 });
 * ```
 */
export function readClaims(accessToken: string): Record<string, unknown> | null {
  const payload = /^[\w-]+\.([\w-]+)\.[\w-]*$/.exec(accessToken)?.[1];
  if (payload === undefined || payload.length % 4 === 1) return null;
  const claims = jsonOf(new TextDecoder().decode(Uint8Array.fromBase64(payload, { alphabet: "base64url" })));
  return typeof claims === "object" && claims !== null && !Array.isArray(claims) ? { ...claims } : null;
}
