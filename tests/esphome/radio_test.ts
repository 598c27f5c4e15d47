// What every radio must do, through a proxy on loopback.
import { openRadio } from "../../ble/mod.ts";
import { radioSuite } from "../ble/radio_suite.ts";
import { KEY, sharers, startProxy } from "./support.ts";

radioSuite("a proxy with Noise", async (air, stack) => openRadio(await startProxy(air, stack, { key: KEY })));

radioSuite(
  "a plain proxy with firmware 2024.10",
  async (air, stack) => openRadio(await startProxy(air, stack, { firmware: "2024.10" })),
);

radioSuite("a proxy that another process owns", async (air, stack) => {
  const { env } = await startProxy(air, stack, { key: KEY });
  const { open } = await sharers(stack);
  await open(env).connect("00:00:00:00:00:00").catch(() => {});
  return open(env);
});
