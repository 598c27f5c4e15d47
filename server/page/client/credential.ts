// The secret that this browser keeps. Storage may be switched off: then a sign-in lasts as long as the page.
import { BASE } from "./api.ts";

const KEY = `latchkey ${BASE}`;

export function storedSecret(): string | null {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

export function storeSecret(secret: string | null): void {
  try {
    if (secret === null) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, secret);
  } catch {
    // The page works on with the secret that it holds.
  }
}

/** Calls back when another tab signs in or out. */
export function onSecretChange(listener: () => void): void {
  addEventListener("storage", ({ key }) => key === KEY && listener());
}

/** A guest's secret cannot be had again without a new invitation. */
export function isGuestSecret(secret: string | null): boolean {
  return secret?.startsWith("lkg_") ?? false;
}

/** Whether the gateway ends this secret at a sign-out. A plain token lives on. */
export function endsAtSignOut(secret: string): boolean {
  return isGuestSecret(secret) || secret.startsWith("lks_");
}

/** Whether it can go in a header at all. */
export function looksLikeSecret(text: string): boolean {
  return /^[!-~]+$/.test(text);
}
