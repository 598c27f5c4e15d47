// What the owner has set in the add-on's Configuration tab. config.yaml declares it, and translations/ names it.
import * as v from "valibot";
import { parseProxy } from "../../../../ble/mod.ts";
import type { Env } from "../../../../internal/env.ts";
import { decodeText } from "../../../../internal/text.ts";
import { ACTIONS, type Grant } from "../../../../server/mod.ts";
import { type Context, UsageError } from "../../../command.ts";
import { checkedUrl } from "../../../config/address.ts";
import { readSmallFile } from "../../../files.ts";

/** A field that was filled in and cleared again arrives as empty text. */
const TEXT = v.pipe(v.nullish(v.string("must be text"), ""), v.transform((text) => text.trim() || undefined));
const USER_ID = v.pipe(v.string("must be text"), v.trim(), v.toLowerCase(), v.regex(/^[\da-f]{32}$/, "takes user IDs"));
const USER_IDS = v.nullish(v.array(USER_ID, "must be a list"), []);

export const OPTIONS = v.object({
  personal_key: TEXT,
  owners: USER_IDS,
  residents: USER_IDS,
  mqtt_allow: v.array(v.picklist(["lock", "unlock", "open"], "takes lock, unlock and open"), "must be a list"),
  proxy: TEXT,
  proxy_key: TEXT,
  adapter: TEXT,
  mqtt: TEXT,
  mqtt_password: TEXT,
  public_url: TEXT,
}, "is missing");

export interface AddOnOptions {
  readonly personalKey: string | undefined;
  /** The rights of each Home Assistant user, by id. */
  readonly users: ReadonlyMap<string, Grant>;
  readonly publicUrl: string | undefined;
  /** The options that are settings of `serve`, as its variables. */
  readonly env: Env;
}

/** No message repeats a value, since a key may have been pasted into the wrong field. */
export async function readOptions(context: Context, path: string): Promise<AddOnOptions> {
  const text = decodeText(await readSmallFile(context, path));
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(undefined, "is not JSON"), OPTIONS), text);
  if (!parsed.success) {
    const [issue] = parsed.issues;
    throw new UsageError(`The add-on's ${issue.path?.[0].key ?? "configuration"} ${issue.message}.`);
  }
  const options = parsed.output;
  const proxy = options.proxy && parseProxy(`esphome://${options.proxy.replace(/^\w+:\/\//, "")}`, options.proxy_key);
  return {
    personalKey: options.personal_key,
    users: new Map([
      ...options.residents.map((id): [string, Grant] => [id, { actions: ACTIONS }]),
      ...options.owners.map((id): [string, Grant] => [id, { actions: [...ACTIONS, "admin"] }]),
    ]),
    publicUrl: options.public_url && checkedUrl("The add-on's public_url", options.public_url),
    env: {
      LATCHKEY_RADIO: proxy ? proxy.name : undefined,
      LATCHKEY_ESPHOME_KEY: options.proxy_key,
      LATCHKEY_ADAPTER: options.adapter,
      LATCHKEY_MQTT: options.mqtt,
      LATCHKEY_MQTT_PASSWORD: options.mqtt_password,
      LATCHKEY_MQTT_ALLOW: options.mqtt_allow.join(",") || "none",
    },
  };
}
