// Everyone who can sign in, whichever way, as one list.
import type { Home, Shelf } from "../../home/mod.ts";
import { GatewayError } from "../errors.ts";
import { type Author, recordChange } from "./changes.ts";
import { checkedGrant, type Grant, type GrantChanges, withChanges } from "./grant.ts";
import { Guests, pageAddress } from "./guests.ts";
import { nameKey } from "./names.ts";
import { Sessions } from "./sessions.ts";
import { bearerShelf, bridgeShelf, waitOutLeases } from "./tokens.ts";
import { LastUses, Uses } from "./usage.ts";
import { type UserInfo, userShelf } from "./users.ts";

/** A guest, a user or the holder of a token. Times are in epoch milliseconds. */
export interface Person {
  /** The kind and the name, as in the history: `guest:Anna`. */
  readonly id: string;
  /** A guest came by an invitation, and `bridge` is a token for the Bridge-compatible API. */
  readonly kind: "guest" | "user" | "token" | "bridge";
  /** Unique within its kind, in any case. */
  readonly name: string;
  /** What the person may do. Its `uses` are those that are left. */
  readonly grant: Grant;
  /** When the person was added. */
  readonly createdAt: number;
  /** The time of the last request, to the minute. */
  readonly lastUsedAt: number | null;
  /** Whether a guest has accepted, or a user has a session. Null for a token. */
  readonly signedIn: boolean | null;
  /** The end of a guest's link, while it is open. */
  readonly linkExpiresAt: number | null;
}

/** Options of an invitation's link. */
export interface LinkOptions {
  /** Where guests reach the gateway's page, as `https://door.example.org/`. */
  readonly url: string;
  /** When the link ends, within 90 days. Default: in a week. */
  readonly expiresAt?: number;
}

/** A link that works once, and cannot be shown again. */
export interface Invitation {
  /** Its secret is in the fragment, which browsers send to no server. */
  readonly link: string;
  /** The guest. */
  readonly person: Person;
}

/** Manages people, in every running gateway too. Each change enters the history. `id` is a {@linkcode Person}'s. */
export interface People {
  /** Everyone by name, the expired too. */
  list(): Person[];
  /** Adds a guest. The name of an expired guest is free. */
  invite(name: string, grant: Grant, options: LinkOptions): Invitation;
  /** Gives a guest a new link in place of any open one. Accepting it signs out the phone that was used before. */
  renewLink(id: string, options: LinkOptions): Invitation;
  /** Changes someone's rights. `uses` counts from now. Their waiting moves and event streams end. */
  change(id: string, changes: GrantChanges): Person;
  /** Ends a user's sessions, or a guest's phone and link. The person and the rights stay. */
  signOut(id: string): void;
  /** Removes someone. */
  revoke(id: string): void;
  /** Sets for how many days the history is kept, or with null lifts that limit. */
  keepHistory(days: number | null): void;
}

interface Stored {
  readonly kind: Person["kind"];
  readonly id: string;
  readonly shelf: Shelf<UserInfo>;
  readonly key: string;
  readonly value: UserInfo;
}

/** The people of a home. It checks nobody's rights: `author` only says who makes the changes. */
export function managePeople(home: Home, author: Author = {}): People {
  const [guests, sessions] = [new Guests(home), new Sessions(home)];
  const [uses, lastUses] = [new Uses(home), new LastUses(home)];
  const shelves: [Person["kind"], Shelf<UserInfo>][] = [
    ["guest", guests.shelf],
    ["user", userShelf(home)],
    ["token", bearerShelf(home)],
    ["bridge", bridgeShelf(home)],
  ];

  const all = (): Stored[] =>
    shelves.flatMap(([kind, shelf]) =>
      shelf.entries().map(([key, value]) => ({ kind, id: `${kind}:${value.name}`, shelf, key, value }))
    );
  const holderOf = ({ id, value }: Stored) => ({ name: id, since: value.createdAt, grant: value.grant });

  function find(id: string): Stored {
    const stored = all().find((other) => nameKey(other.id) === nameKey(id));
    if (stored) return stored;
    throw new GatewayError("invalid", "Nobody has that name. `latchkey people list` shows everyone.");
  }

  function personOf(stored: Stored): Person {
    const { kind, id, key, value: { name, grant, createdAt } } = stored;
    const left = uses.left(holderOf(stored));
    return {
      id,
      kind,
      name,
      grant: left === undefined ? grant : { ...grant, uses: left },
      createdAt,
      lastUsedAt: lastUses.of(holderOf(stored)) ?? null,
      signedIn: kind === "guest" ? !!guests.shelf.get(key)?.phone : kind === "user" ? sessions.hasAny(key) : null,
      linkExpiresAt: kind === "guest" ? guests.openLink(key)?.expiresAt ?? null : null,
    };
  }

  /** The options are checked before `keyOf` stores anything. */
  function invitation(grant: Grant, { url, expiresAt }: LinkOptions, keyOf: () => string): Invitation {
    const [address, end] = [pageAddress(url), guests.linkEnd(grant, expiresAt)];
    const key = keyOf();
    const link = `${address}#invite=${guests.newLink(key, end)}`;
    const person = personOf(all().find((stored) => stored.kind === "guest" && stored.key === key)!);
    uses.keepOnly(all().map(holderOf));
    recordChange(home, author, "invite", person.id, person.grant);
    return { link, person };
  }

  return {
    list: () => all().map(personOf).sort((a, b) => a.name.localeCompare(b.name)),
    invite: (name, grant, options) => invitation(checkedGrant(grant), options, () => guests.add(name, grant)),

    renewLink(id, options) {
      const { kind, key, value } = find(id);
      if (kind !== "guest") throw new GatewayError("invalid", "Only a guest has a link.");
      return invitation(value.grant, options, () => key);
    },

    change(id, changes) {
      const stored = find(id);
      const changed = withChanges(personOf(stored).grant, changes);
      const isRecounted = changes.uses !== undefined && changed.uses !== undefined;
      const total = isRecounted ? uses.spent(holderOf(stored)) + changed.uses : stored.value.grant.uses;
      const value = { ...stored.value, grant: changed.uses === undefined ? changed : { ...changed, uses: total } };
      stored.shelf.set(stored.key, value);
      waitOutLeases();
      recordChange(home, author, "change", stored.id, changed);
      return personOf({ ...stored, value });
    },

    signOut(id) {
      const { kind, key, id: subject } = find(id);
      if (kind === "guest") guests.signOut(key);
      else if (kind === "user") sessions.endAll(key);
      else throw new GatewayError("invalid", "A token cannot be signed out. Revoke it instead.");
      recordChange(home, author, "sign-out", subject);
    },

    revoke(id) {
      const { kind, shelf, key, id: subject } = find(id);
      if (kind === "guest") guests.remove(key);
      else shelf.delete(key);
      uses.keepOnly(all().map(holderOf));
      waitOutLeases();
      recordChange(home, author, "revoke", subject);
    },

    keepHistory(days) {
      home.history.keepFor(days);
      recordChange(home, author, "keep-history", null, days === null ? "no limit" : `${days} days`);
    },
  };
}
