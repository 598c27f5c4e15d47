// The lock's own tests again, with a proxy between its client and the air.
import { between } from "../lock/rig.ts";
import { memoryProxy } from "./support.ts";

/** The tests that do not carry over, by a part of their names. proxy_test.ts has a proxy's version of all but the last. */
const LEFT_OUT = [
  // They count timers, and a proxy keeps its subscription for a minute after the last link.
  /leaves no timer|the link goes five seconds after/,
  // A proxy needs an advert for the address's type.
  /does not advertise/,
  // A proxy has failures and messages of its own.
  /^a radio that is /,
  // They take long, and show nothing of a proxy that the others do not.
  /an idle day|random steps, seed (?!1$|2$)/,
];

between.wrap = (air) => memoryProxy(air, { batchMs: 0, slots: 9 }).open();

const { test } = Deno;
Deno.test = (name, body) => LEFT_OUT.some((part) => part.test(name)) || test(`through a proxy: ${name}`, body);
await import("../lock/moves_test.ts");
await import("../lock/holding_test.ts");
await import("../lock/features_test.ts");
await import("../lock/connecting_test.ts");
await import("../lock/model/model_test.ts");
Deno.test = test;
