import * as v from "valibot";
import { invalid, label, whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { int, listOf, nothing, type Schema, text } from "./fields.ts";
import { lockPath } from "./locks.ts";
import { given, ifGiven, patched, rawRecord } from "./patch.ts";
import type { Meanings } from "./reply.ts";
import { type Schedule, scheduleBody, scheduleChanges, withSchedule } from "./schedule.ts";
import type { Transport } from "./transport.ts";

/** A keypad PIN. */
export interface Pin extends Schedule {
  /** Its id on this lock. */
  readonly id: number;
  /** Whose it is. */
  readonly alias: string;
  /** The digits. */
  readonly pin: string;
}

/** What a PIN is made from. */
export interface PinInput extends Partial<Schedule> {
  /** Whose it is. */
  readonly alias: string;
  /** 5 to 8 digits, at least 3 of them different, that do not only rise or only fall. */
  readonly pin: string;
}

/** A lock's PINs, without their digits. */
export interface PinList {
  /** Goes up with each change. */
  readonly version: number;
  /** The PINs. */
  readonly pins: readonly { readonly id: number; readonly alias: string }[];
}

/** Keypad PINs of a lock behind a Bridge. Reading needs `Device.Read`, the rest `Device.ReadWrite`. */
export interface Pins {
  /** The list. */
  list(lockId: number, options?: CloudCallOptions): Promise<PinList>;
  /** The list, or null if it still has this version. */
  listIfChanged(lockId: number, version: number, options?: CloudCallOptions): Promise<PinList | null>;
  /** One PIN, with its digits. */
  get(lockId: number, pinId: number, options?: CloudCallOptions): Promise<Pin>;
  /** Adds a PIN, and gives its id. */
  create(lockId: number, pin: PinInput, options?: CloudCallOptions): Promise<number>;
  /** Replaces a PIN, schedule and all: a limit that is left out is lifted. */
  update(lockId: number, pinId: number, pin: PinInput, options?: CloudCallOptions): Promise<void>;
  /** Changes what is given, and sends the rest back as the cloud has it. Null lifts a limit. Gives the new PIN. */
  patch(lockId: number, pinId: number, changes: Partial<PinInput>, options?: CloudCallOptions): Promise<Pin>;
  /** Removes a PIN. */
  delete(lockId: number, pinId: number, options?: CloudCallOptions): Promise<void>;
}

const meanings: Meanings = {
  404: ["not-found", "The cloud knows no such lock or PIN."],
  406: ["refused", "The lock has this PIN already. Choose another."],
  408: ["timeout", "The lock did not answer its Bridge in time. List the PINs to see where things stand."],
  409: ["refused", "The lock is busy. Try again in a moment."],
  412: ["refused", "The lock has no room for another PIN. Remove one."],
  428: ["offline", "PINs need a keypad and a connected Bridge. Check both in the Tedee app."],
};

const pin: Schema<Pin> = withSchedule(v.object({ id: int, alias: text, pin: v.string() }));

const pinList: Schema<PinList> = v.pipe(
  v.object({ listVersion: int, pins: v.nullish(listOf(v.object({ id: int, alias: text })), []) }),
  v.transform(({ listVersion, pins }) => ({ version: listVersion, pins })),
);

function checkPin(pin: string): string {
  if (typeof pin !== "string" || !/^[0-9]{5,8}$/.test(pin)) invalid("A PIN has 5 to 8 digits, and nothing else.");
  if (new Set(pin).size < 3) invalid("A PIN needs at least 3 different digits.");
  const rising = [...new Set(pin)].sort();
  if (pin === rising.join("") || pin === rising.reverse().join("")) {
    invalid("A PIN's digits must not only rise or only fall.");
  }
  return pin;
}

export function pins(transport: Transport): Pins {
  const read = { scope: "Device.Read", meanings } as const;
  const write = { scope: "Device.ReadWrite", meanings, result: nothing } as const;
  const listPath = (lockId: number) => `${lockPath(lockId)}/pin`;
  const pinPath = (lockId: number, pinId: number) => `${listPath(lockId)}/${whole("The PIN's id", pinId)}`;
  const carrying = (input: PinInput) => ({
    body: { alias: label("The alias", input.alias), pin: checkPin(input.pin), ...scheduleBody(input) },
    secret: input.pin,
  });
  return {
    list: async (lockId, options) =>
      await transport.send({ ...read, path: listPath(lockId), result: pinList }, options),
    async listIfChanged(lockId, version, options) {
      const query = { listVersion: whole("The version", version) };
      return await transport.send(
        { ...read, path: listPath(lockId), query, result: v.nullish(pinList, null) },
        options,
      );
    },
    async get(lockId, pinId, options) {
      return await transport.send({ ...read, path: pinPath(lockId, pinId), result: pin }, options);
    },
    async create(lockId, input, options) {
      const call = { ...write, ...carrying(input), path: listPath(lockId), result: v.object({ id: int }) };
      return (await transport.send({ ...call, method: "POST" }, options)).id;
    },
    async update(lockId, pinId, input, options) {
      await transport.send({ ...write, ...carrying(input), method: "PUT", path: pinPath(lockId, pinId) }, options);
    },
    async patch(lockId, pinId, changes, options) {
      const path = pinPath(lockId, pinId);
      const { alias, pin: digits } = given(changes);
      const fields = { alias: ifGiven(alias, (text) => label("The alias", text)), pin: ifGiven(digits, checkPin) };
      const stored = await transport.send({ ...read, path, result: rawRecord }, options);
      const body = patched(stored, { ...fields, ...scheduleChanges(stored, changes) }, {
        readOnly: ["id"],
        required: ["alias", "pin"],
      });
      // Digits that came masked, or as a number that has lost its zeros, would become the new PIN.
      if (typeof body.pin !== "string" || !/^\d+$/.test(body.pin)) {
        invalid("The cloud does not show this PIN's digits, and an update must send them. Give them too.");
      }
      await transport.send({ ...write, method: "PUT", path, body, secret: body.pin }, options);
      return v.parse(pin, { ...body, id: pinId });
    },
    async delete(lockId, pinId, options) {
      await transport.send({ ...write, method: "DELETE", path: pinPath(lockId, pinId) }, options);
    },
  };
}
