import * as v from "valibot";
import { identifier, instant, invalid, label } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { CloudError } from "./errors.ts";
import { date, id, listOf, maybe, nothing, orElse, type Schema, text } from "./fields.ts";
import { given, ifGiven, patched, rawRecord } from "./patch.ts";
import { checkScopes, type Scope, SCOPES } from "./scopes.ts";
import type { Transport } from "./transport.ts";

/** A personal access key, without its secret. */
export interface PersonalKey {
  /** A UUID. */
  readonly id: string;
  /** The user's name for it. */
  readonly name: string;
  /** Its first characters. */
  readonly prefix: string;
  /** As the cloud lists them, so there may be some that are newer than {@linkcode Scope}. */
  readonly scopes: readonly string[];
  /** When it ends. */
  readonly validTo: Date | null;
}

/** What a personal access key is made from. */
export interface PersonalKeyInput {
  /** A name for it. */
  readonly name: string;
  /** At least one. */
  readonly scopes: readonly Scope[];
  /** In the future, by at most five years. */
  readonly validTo: Date;
}

/** Personal access keys. Listing needs `Account.Read`, the rest `Account.ReadWrite`. */
export interface PersonalKeys {
  /** Every key. */
  list(options?: CloudCallOptions): Promise<PersonalKey[]>;
  /** Makes a key. Its secret is given only this once. */
  create(key: PersonalKeyInput, options?: CloudCallOptions): Promise<{ id: string; key: string }>;
  /** Replaces a key's name, scopes and end. */
  update(id: string, key: PersonalKeyInput, options?: CloudCallOptions): Promise<void>;
  /** Changes what is given, and sends the rest back as the cloud has it, unknown scopes too. Gives the new key. */
  patch(id: string, changes: Partial<PersonalKeyInput>, options?: CloudCallOptions): Promise<PersonalKey>;
  /** Ends a key. */
  delete(id: string, options?: CloudCallOptions): Promise<void>;
}

const PATH = "/my/personalaccesskey";
const MAX_YEARS = 5;

const personalKey: Schema<PersonalKey> = v.object({
  id,
  name: text,
  prefix: text,
  scopes: orElse(listOf(v.string()), []),
  validTo: maybe(date),
});

function checkName(name: string): string {
  return label("The name", name);
}

function checkEnd(validTo: Date): string {
  const text = instant("validTo", validTo);
  const latest = new Date();
  latest.setUTCFullYear(latest.getUTCFullYear() + MAX_YEARS);
  if (validTo <= new Date() || validTo > latest) invalid(`A key must end in the future, within ${MAX_YEARS} years.`);
  return text;
}

function bodyOf({ name, scopes, validTo }: PersonalKeyInput): unknown {
  return { name: checkName(name), scopes: checkScopes(scopes, SCOPES), validTo: checkEnd(validTo) };
}

export function personalKeys(transport: Transport): PersonalKeys {
  const scope = "Account.ReadWrite";
  const pathOf = (id: string) => `${PATH}/${identifier("The key's id", id)}`;
  return {
    list: (options) => transport.send({ path: PATH, scope: "Account.Read", result: listOf(personalKey) }, options),
    async create(key, options) {
      const result = v.object({ id, key: id });
      return await transport.send({ method: "POST", path: PATH, body: bodyOf(key), scope, result }, options);
    },
    async update(id, key, options) {
      await transport.send({ method: "PUT", path: pathOf(id), body: bodyOf(key), scope, result: nothing }, options);
    },
    async patch(id, changes, options) {
      const path = pathOf(id);
      const { name, scopes, validTo } = given(changes);
      const fields = {
        name: ifGiven(name, checkName),
        scopes: ifGiven(scopes, (list) => checkScopes(list, SCOPES)),
        validTo: ifGiven(validTo, checkEnd),
      };
      const keys = await transport.send({ path: PATH, scope: "Account.Read", result: listOf(rawRecord) }, options);
      const stored = keys.find((key) => key.id === id);
      if (!stored) throw new CloudError("not-found", "No key has that id. `latchkey cloud keys` lists them.");
      const body = patched(stored, fields, { readOnly: ["id", "prefix"], required: ["name", "scopes", "validTo"] });
      await transport.send({ method: "PUT", path, body, scope, result: nothing }, options);
      return v.parse(personalKey, { ...stored, ...body });
    },
    async delete(id, options) {
      await transport.send({ method: "DELETE", path: pathOf(id), scope, result: nothing }, options);
    },
  };
}
