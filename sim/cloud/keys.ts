import { toBase64 } from "../../internal/bytes.ts";
import { type ApiRequest, NO_CONTENT, ok, refuse, remove, type Route, textField } from "./route.ts";

const YEAR_MS = 365.25 * 86_400_000;

export const ALL_SCOPES: readonly string[] = [
  ...["Account", "AccessLink", "Device", "DeviceShare", "Mobile", "Organization"]
    .flatMap((area) => [`${area}.Read`, `${area}.ReadWrite`]),
  "Bridge.Operate",
  "DeviceActivity.Read",
  "DeviceCertificate.Operate",
  "Lock.Operate",
];

interface Key {
  readonly id: string;
  readonly secret: string;
  name: string;
  scopes: readonly string[];
  validTo: string;
}

/** The account's personal access keys. */
export class KeyRing {
  readonly #keys: Key[] = [];

  add(name: string, scopes: readonly string[], validTo = new Date(Date.now() + YEAR_MS).toISOString()): Key {
    const random = (length: number) => toBase64(crypto.getRandomValues(new Uint8Array(length)));
    const key = { id: crypto.randomUUID(), secret: `${random(6)}.+/${random(32)}`, name, scopes, validTo };
    this.#keys.push(key);
    return key;
  }

  /** The scopes of a key that is still valid. */
  scopesOf(secret: string): readonly string[] | undefined {
    return this.#keys.find((key) => key.secret === secret && Date.parse(key.validTo) > Date.now())?.scopes;
  }

  routes(): Route[] {
    const keyOf = ({ params }: ApiRequest) =>
      this.#keys.find(({ id }) => id === params[0]) ?? refuse(404, "Key not found.");
    return [
      [
        "GET /my/personalaccesskey",
        "Account.Read",
        () => ok(this.#keys.map(({ secret, ...key }) => ({ ...key, prefix: secret.slice(0, 6) }))),
      ],
      ["POST /my/personalaccesskey", "Account.ReadWrite", ({ body }) => {
        const { name, scopes, validTo } = fields(body);
        const { id, secret } = this.add(name, scopes, validTo);
        return ok({ id, key: secret }, 201);
      }],
      ["PUT /my/personalaccesskey/*", "Account.ReadWrite", (request) => {
        Object.assign(keyOf(request), fields(request.body, keyOf(request).scopes));
        return NO_CONTENT;
      }],
      ["DELETE /my/personalaccesskey/*", "Account.ReadWrite", (request) => remove(this.#keys, keyOf(request))],
    ];
  }
}

/** A key may keep a scope that was given to it with `addKey`, as if Tedee had added one. */
function fields(body: ApiRequest["body"], held: readonly string[] = []): Pick<Key, "name" | "scopes" | "validTo"> {
  const { scopes } = body;
  if (!Array.isArray(scopes) || !scopes.every((scope) => [...ALL_SCOPES, ...held].includes(scope))) {
    refuse(400, "Unknown scope.");
  }
  const validTo = textField(body, "validTo");
  if (!(Date.parse(validTo) <= Date.now() + 5.01 * YEAR_MS)) refuse(400, "validTo must be within 5 years.");
  return { name: textField(body, "name"), scopes, validTo };
}
