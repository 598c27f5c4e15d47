import { BlockList, isIP } from "node:net";
import { printable } from "../../internal/text.ts";
import { GatewayError } from "../errors.ts";

const MAX_HOPS = 16;

/** Who sent a request, and to which address, before any trusted proxy passed it on. */
export interface Sender {
  readonly client: string | undefined;
  /** The scheme, host and port count; the path may be the proxy's. */
  readonly url: string;
}

/** The reverse proxies whose `X-Forwarded-For`, `-Host` and `-Proto` are believed. Anyone can send those headers. */
export class TrustedProxies {
  readonly #addresses: BlockList | undefined;

  /** Each entry is an IP address, or a network as `172.17.0.0/16`. */
  constructor(entries: readonly string[] = []) {
    for (const entry of entries) {
      const [, address = "", bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(entry.trim()) ?? [];
      const width = isIP(address) === 4 ? 32 : 128;
      const prefix = Number(bits ?? width);
      if (!isIP(address) || prefix < 1 || prefix > width) {
        const given = printable(entry.slice(0, 80));
        const form = "its IP address, as 127.0.0.1, or by its network, as 172.17.0.0/16";
        throw new GatewayError("invalid", `A trusted proxy is named by ${form}, not "${given}".`);
      }
      (this.#addresses ??= new BlockList()).addSubnet(address, prefix, width === 32 ? "ipv4" : "ipv6");
    }
  }

  senderOf({ url, headers }: Request, peer: string | undefined): Sender {
    if (peer === undefined || !this.#trusts(peer)) return { client: peer, url };
    // Each proxy adds its own peer at the right. Left of the first stranger stands whatever that stranger chose to say.
    let client = peer;
    for (const hop of (headers.get("x-forwarded-for") ?? "").split(",").slice(-MAX_HOPS).reverse()) {
      const address = plainAddress(hop);
      if (!isIP(address) || !this.#trusts(client)) break;
      client = address;
    }
    const first = (name: string) => headers.get(name)?.split(",")[0]?.trim();
    const own = URL.parse(url);
    const protocol = /^https?$/i.exec(first("x-forwarded-proto") ?? "")?.[0] ?? own?.protocol.slice(0, -1);
    return { client, url: URL.parse(`${protocol}://${first("x-forwarded-host") ?? own?.host}`)?.origin ?? url };
  }

  #trusts(peer: string): boolean {
    if (!this.#addresses) return false;
    const address = plainAddress(peer);
    return isIP(address) !== 0 && this.#addresses.check(address, isIP(address) === 4 ? "ipv4" : "ipv6");
  }
}

/** Without a port, brackets, a zone, or the prefix under which an IPv6 socket shows an IPv4 peer. */
function plainAddress(text: string): string {
  const address = text.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  return address.replace(/%.*|^::ffff:(?=\d+\.)/i, "");
}
