// Lines for fuzzing: mostly near to the protocol, so that they get past the first check.
import * as fc from "fast-check";
import { INBOX, OUTBOX } from "./echo_radio.ts";

const mostly = (...values: unknown[]) =>
  fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...values) }, {
    weight: 1,
    arbitrary: fc.jsonValue({ maxDepth: 2 }),
  });

const members = {
  address: mostly("A", "A", "B", "", "\x1b"),
  characteristic: mostly(INBOX.characteristic, OUTBOX.characteristic, OUTBOX.characteristic.toUpperCase(), "0301"),
  data: mostly("", "00ff", "ABCD", "0", "zz", "00".repeat(513)),
  extra: fc.jsonValue({ maxDepth: 2 }),
};

const line = (...shapes: Record<string, fc.Arbitrary<unknown>>[]) =>
  fc.oneof(
    ...shapes.map((shape) => ({ weight: 4, arbitrary: fc.record(shape).map((value) => JSON.stringify(value)) })),
    { weight: 1, arbitrary: fc.oneof(fc.json(), fc.string({ unit: "binary" })) },
  ).map((text) => text.replaceAll("\n", " "));

export const sidecarLine = line({
  id: mostly(1, 2, 3, 4, 5, 6),
  ok: mostly(true, false),
  maxWrite: mostly(244, 0, -1, 1.5),
  code: mostly("not-connected", "denied", "crashed", "__proto__"),
  error: mostly("text", "\x07".repeat(2000)),
}, {
  ...members,
  event: mostly("ready", "advert", "value", "disconnected", "news"),
  name: mostly("Lock-1", null, "x".repeat(300)),
  rssi: mostly(-60, null),
  services: mostly([], [INBOX.service.toUpperCase(), 5, "180f"]),
});

export const parentLine = line({
  ...members,
  id: fc.nat(),
  op: mostly("scan", "connect", "connect", "subscribe", "write", "disconnect", "read"),
  on: mostly(true, false),
  service: mostly(INBOX.service),
});
