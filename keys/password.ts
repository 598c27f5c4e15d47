// What every encrypted format shares: getting the password, and the ways to fail.
import { KeyError } from "./errors.ts";
import type { Password } from "./types.ts";

const REWRITE = "`openssl pkcs8 -topk8 -v2 aes-256-cbc -in FILE -out NEW` (for PKCS#12, `openssl pkcs12 -nocerts`)";

export async function passwordText(password: Password | undefined): Promise<string> {
  if (password === undefined) throw new KeyError("password-needed", "The key is encrypted. Give its password.");
  return typeof password === "string" ? password : await password();
}

export function wrongPassword(text: string): KeyError {
  const hint = text === text.trim() ? "" : " White space at the start or end of a password counts, and this has some.";
  return new KeyError("wrong-password", `The password is wrong, or the encrypted key is damaged.${hint}`);
}

export function otherEncryption(what: string): KeyError {
  const message = `The key is encrypted with ${what}, which Latchkey does not read. Encrypt it anew with ${REWRITE}.`;
  return new KeyError("unsupported", message);
}

export function tooMuchWork(why: string): KeyError {
  return new KeyError("limit", `The key would take too long to open: ${why}. If you trust it, use ${REWRITE}.`);
}
