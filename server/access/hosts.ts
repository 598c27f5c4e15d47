import { isIP } from "node:net";

/** Names that public DNS never answers for: those with no dot, and the endings reserved for private use. */
const PRIVATE_NAME = /^[^.]+$|\.(?:localhost|local|internal|home\.arpa)$/;

/** A host name or address in one form: lowercase, with no brackets and no final dot. */
export function plainHost(host: string): string {
  return host.toLowerCase().replace(/^\[|\]$|\.$/g, "");
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|::1|127(?:\.\d{1,3}){3})$/.test(plainHost(host));
}

/** Whether a stranger's DNS cannot be what led this request here. Under TLS, the certificate sees to that. */
export function isOwnHost(address: string, hosts: readonly string[]): boolean {
  const url = URL.parse(address);
  if (!url) return false;
  const host = plainHost(url.hostname);
  return url.protocol === "https:" || isIP(host) !== 0 || PRIVATE_NAME.test(host) ||
    hosts.some((own) => plainHost(own) === host);
}

/**
 * Whether a browser sent this for a page of another origin. Other programs send neither header. `address` is the URL
 * that was asked for, and `names` are the gateway's public names.
 */
export function isCrossSite(headers: Headers, address: string, names: readonly string[]): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null) return site !== "same-origin" && site !== "none";
  // Over plain HTTP on a network, browsers send only `Origin`.
  const origin = headers.get("origin");
  if (origin === null) return false;
  const [page, own] = [URL.parse(origin), URL.parse(address)];
  if (!page?.host || !own) return true;
  if (page.host === own.host) return false;
  // A proxy may have replaced the host or dropped the port. Then a public name must do, whatever its port.
  const isObscured = own.port === "" || own.hostname !== page.hostname;
  return !(isObscured && names.some((name) => plainHost(name) === plainHost(page.hostname)));
}
