import * as v from "valibot";
import type { Home, Shelf } from "../../home/mod.ts";
import { type Client, clients } from "./clients.ts";
import { problem } from "./replies.ts";

const MAX_FOR_A_TOKEN = 16;
const MAX_IN_ALL = 64;
const MAX_HEADERS = 16;
const MAX_TEXT = 2048;
const FRAMING_HEADER = /^(host|content-length|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect)$/i;

export interface Callback {
  readonly url: string;
  readonly method: "POST" | "GET" | "GET+NO_PARAMS";
  readonly headers: readonly Readonly<Record<string, string>>[];
}

export interface StoredCallback extends Callback {
  readonly id: number;
}

const BAD_URL = `url must be an http or https address of at most ${MAX_TEXT} characters`;
const BAD_HEADERS = `headers must be a list such as [{"X-Key": "abc"}], with at most ${MAX_HEADERS}`;
const BAD_NAME = "A header's name must be a word of at most 64 characters";
const BAD_VALUE = `A header's value must be one line of at most ${MAX_TEXT} ASCII characters`;

const Url = v.pipe(
  v.string(BAD_URL),
  v.maxLength(MAX_TEXT, BAD_URL),
  v.check((text) => /^https?:\/\/[^\s\p{Cc}]+$/iu.test(text) && URL.canParse(text), BAD_URL),
  v.check(
    (text) => !URL.parse(text)?.username && !URL.parse(text)?.password,
    "url must hold no user or password: give an Authorization header",
  ),
);

const Header = v.pipe(
  v.unknown(),
  v.check((value) => !Array.isArray(value), BAD_HEADERS),
  v.record(
    v.pipe(
      v.string(),
      v.regex(/^[\w!#$%&'*+.^`|~-]{1,64}$/, BAD_NAME),
      v.check((name) => !FRAMING_HEADER.test(name), "The gateway sets the headers that frame a request"),
    ),
    v.pipe(v.string(BAD_VALUE), v.maxLength(MAX_TEXT, BAD_VALUE), v.regex(/^[\t\x20-\x7e]*$/, BAD_VALUE)),
    BAD_HEADERS,
  ),
);

const Schema = v.object({
  url: Url,
  method: v.nullish(v.picklist(["POST", "GET", "GET+NO_PARAMS"], "method must be POST, GET or GET+NO_PARAMS"), "POST"),
  headers: v.nullish(
    v.pipe(
      v.array(Header, BAD_HEADERS),
      v.check((list) => Math.max(list.length, list.flatMap(Object.keys).length) <= MAX_HEADERS, BAD_HEADERS),
    ),
    [],
  ),
}, "A callback must be a JSON object with a url");

/** Throws the reply that says what is wrong. It never quotes the input, which may hold secrets. */
export function parseCallback(input: unknown): Callback {
  const result = v.safeParse(Schema, input, { abortEarly: true });
  if (!result.success) throw problem(400, result.issues[0].message);
  return result.output;
}

/** Each token's callbacks. A token neither sees nor changes another's, and they end with it. */
export class Callbacks {
  readonly #home: Home;
  /** A client's whole list is one value, so that replacing it is atomic. */
  readonly #lists: Shelf<StoredCallback[]>;
  readonly #ids: Shelf<number>;

  constructor(home: Home) {
    this.#home = home;
    this.#lists = home.shelf("bridge-callbacks", { deferred: true });
    this.#ids = home.shelf("bridge-callback-ids", { deferred: true });
  }

  of(client: Client): StoredCallback[] {
    return this.#lists.get(client.id) ?? [];
  }

  /** The callbacks of every valid token. Those of the others are erased. */
  all(): { client: Client; callback: StoredCallback }[] {
    const lists = this.#lists.entries();
    const valid = lists.length === 0 ? [] : clients(this.#home);
    return lists.flatMap(([id, list]) => {
      const client = valid.find((candidate) => candidate.id === id);
      if (!client) this.#lists.delete(id);
      return client ? list.map((callback) => ({ client, callback })) : [];
    });
  }

  add(client: Client, callback: Callback): number {
    const list = this.of(client);
    this.#checkRoom(client, list.length + 1);
    const id = this.#nextId();
    this.#lists.set(client.id, [...list, { id, ...callback }]);
    return id;
  }

  replaceAll(client: Client, callbacks: readonly Callback[]): number[] {
    this.#checkRoom(client, callbacks.length);
    const list = callbacks.map((callback) => ({ id: this.#nextId(), ...callback }));
    this.#lists.set(client.id, list);
    return list.map(({ id }) => id);
  }

  /** Replaces one callback, or with null removes it. */
  change(client: Client, id: number, callback: Callback | null): void {
    const list = this.of(client);
    const index = list.findIndex((stored) => stored.id === id);
    if (index < 0) throw problem(404, "Callback not found");
    this.#lists.set(client.id, callback ? list.with(index, { id, ...callback }) : list.toSpliced(index, 1));
  }

  #checkRoom(client: Client, wanted: number): void {
    const others = this.all().filter((entry) => entry.client.id !== client.id).length;
    if (wanted > MAX_FOR_A_TOKEN || others + wanted > MAX_IN_ALL) throw problem(409, "Busy");
  }

  /** From 1, since Homebridge never deletes id 0, and never reused. The `add` settles a race between processes. */
  #nextId(): number {
    let id = (this.#ids.get("last") ?? 0) + 1;
    while (!this.#ids.add(String(id), id, { expiresAt: Date.now() + 60_000 })) id++;
    this.#ids.set("last", id);
    return id;
  }
}
