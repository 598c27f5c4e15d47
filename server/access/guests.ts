// A guest is someone who was invited by a link. Accepting it trades the link's secret for one that the phone keeps.
import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { GatewayError } from "../errors.ts";
import { Denial } from "./denial.ts";
import { checkedGrant, type Grant, hasExpired } from "./grant.ts";
import { checkedName, nameKey } from "./names.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";
import { momentOn } from "./standing.ts";
import { digest } from "./tokens.ts";

export const INVITATION_SCHEME = "invitation-link";
const MAX_GUESTS = 500;
const MAX_ADDRESS = 300;
const LINK_MS = 7 * 86_400_000;
const MAX_LINK_MS = 90 * 86_400_000;
/** `i` for a link or `g` for a phone, the guest's key, and 192 random bits. */
const SECRET = /^lk([ig])_([0-9a-f]{16})[0-9a-f]{48}$/;

export interface Guest {
  readonly name: string;
  readonly grant: Grant;
  readonly createdAt: number;
  /** The digest of the secret that the guest's phone keeps, or null while there is none. */
  readonly phone: string | null;
}

/** It expires on its shelf, so that no backup holds it and no restore brings a spent one back. */
interface Link {
  readonly digest: string;
  readonly expiresAt: number;
}

/** The guests and their open links, both by the guest's key. */
export class Guests {
  readonly shelf: Shelf<Guest>;
  readonly #links: Shelf<Link>;

  constructor(private readonly home: Home) {
    this.shelf = home.shelf("guests");
    this.#links = home.shelf("invitations");
  }

  /** Gives the new guest's key. The name of an expired guest is free, and expired guests make room. */
  add(name: string, grant: Grant): string {
    const guest = { name: checkedName(name), grant: checkedGrant(grant), createdAt: Date.now(), phone: null };
    const all = this.shelf.entries();
    const expired = all.filter(([, other]) => hasExpired(other.grant, this.home.clock)).map(([key]) => key);
    const [namesake] = all.find(([, other]) => nameKey(other.name) === nameKey(name)) ?? [];
    if (namesake !== undefined && !expired.includes(namesake)) {
      const cure = "Give that guest a new link, or choose another name.";
      throw new GatewayError("exists", `There is a guest named "${guest.name}". ${cure}`);
    }
    if (namesake !== undefined || all.length >= MAX_GUESTS) {
      const leaving = namesake ?? expired[0];
      if (leaving === undefined) throw new GatewayError("invalid", `There are ${MAX_GUESTS} guests. Revoke one first.`);
      this.remove(leaving);
    }
    const key = randomBytes(8).toString("hex");
    this.shelf.set(key, guest);
    return key;
  }

  /** When a link made now would end: as asked, or in a week, and never after the access itself. */
  linkEnd(grant: Grant, asked: number | undefined): number {
    const now = this.home.clock.now();
    const end = Math.min(asked ?? now + LINK_MS, grant.expiresAt ?? Infinity);
    if (end > now && end <= now + MAX_LINK_MS) return end;
    throw new GatewayError("invalid", "A link must end within the next 90 days, and the access must not have ended.");
  }

  /** Gives the secret of a link that replaces any earlier one. */
  newLink(key: string, expiresAt: number): string {
    const secret = newSecret("i", key);
    this.#links.set(key, { digest: digest(secret), expiresAt }, { expiresAt });
    return secret;
  }

  openLink(key: string): Link | undefined {
    const link = this.#links.get(key);
    return link && !this.home.clock.hasPassed(link.expiresAt) ? link : undefined;
  }

  /** Spends the open link and gives the phone's secret, or undefined if another request was first. */
  accept({ id: key = "" }: Identity, request: Request): string | undefined {
    const [guest, link] = [this.shelf.get(key), this.openLink(key)];
    if (!guest || link?.digest !== digest(bearerOf(request) ?? "") || !this.#links.delete(key)) return undefined;
    const secret = newSecret("g", key);
    this.shelf.set(key, { ...guest, phone: digest(secret) });
    return secret;
  }

  /** Ends the phone's secret and any open link. */
  signOut(key: string): void {
    const guest = this.shelf.get(key);
    if (guest) this.shelf.set(key, { ...guest, phone: null });
    this.#links.delete(key);
  }

  remove(key: string): void {
    this.shelf.delete(key);
    this.#links.delete(key);
  }

  /** The guest whose phone sent a request. */
  authenticate(request: Request): Identity | undefined {
    const { key, guest, proof } = this.#claimOf(request, "g") ?? {};
    if (!key || !guest || guest.phone !== proof) return undefined;
    return { ...identityOf(key, guest), revoked: () => !isDeepStrictEqual(this.shelf.get(key), guest) };
  }

  /** Takes the secret of an open link. */
  readonly linkScheme: Scheme = {
    name: INVITATION_SCHEME,
    anyHost: true,
    onlyWhereNamed: true,
    authenticate: (request) => {
      const { key, guest, proof } = this.#claimOf(request, "i") ?? {};
      if (!key || !guest || this.openLink(key)?.digest !== proof) return undefined;
      if (momentOn(this.home.clock).clockIsTrusted) return identityOf(key, guest);
      throw new Denial("unavailable", "The gateway's clock is wrong, so the link cannot be checked. Tell the owner.");
    },
  };

  #claimOf(request: Request, kind: "i" | "g"): { key: string; guest?: Guest; proof: string } | undefined {
    const [secret, given, key] = SECRET.exec(bearerOf(request) ?? "") ?? [];
    return secret && key && given === kind ? { key, guest: this.shelf.get(key), proof: digest(secret) } : undefined;
  }
}

/** The page's address as a link begins with it. */
export function pageAddress(text: string): string {
  const url = text.length <= MAX_ADDRESS ? URL.parse(text.trim()) : null;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) {
    return url.origin + url.pathname.replace(/\/?$/, "/");
  }
  const form = `as https://door.example.org/, with no password and at most ${MAX_ADDRESS} characters`;
  throw new GatewayError("invalid", `Give the address at which guests reach the gateway's page, ${form}.`);
}

function newSecret(kind: "i" | "g", key: string): string {
  return `lk${kind}_${key}${randomBytes(24).toString("hex")}`;
}

function identityOf(key: string, { name, grant, createdAt }: Guest): Identity {
  return { name: `guest:${name}`, id: key, since: createdAt, grant };
}
