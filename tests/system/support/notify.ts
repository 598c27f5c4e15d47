// The manager's end of sd_notify(3): a datagram socket, to which the real systemd-notify sends.
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld, startChild } from "../../support/world.ts";

const LISTEN = `const socket = Deno.listenDatagram({ transport: "unixpacket", path: Deno.args[0] });
  console.log("listening");
  for await (const [bytes] of socket) console.log(new TextDecoder().decode(bytes));`;

/** `command` starts the command line. Its radio is dead throughout, which must not starve the watchdog. */
export async function checkNotifications([program, ...args]) {
  await using world = await createWorld();
  const NOTIFY_SOCKET = `${world.folder}/notify`;
  await using manager = startChild(["eval", "--no-config", "--unstable-net", LISTEN, NOTIFY_SOCKET], {});
  await until(() => manager.stdout);
  const count = (word) => manager.stdout.split("\n").filter((line) => line === word).length;
  const env = { ...world.env, NOTIFY_SOCKET, WATCHDOG_USEC: "1000000" };
  await using gateway = startChild([...args, "serve", "--port", "0"], env, { program });

  await until(() => count("READY=1") > 0, { timeoutMs: 90_000 });
  const [url] = await until(() => /http:\S+/.exec(gateway.stdout));
  assert.deepEqual(await (await fetch(`${url}/healthz`)).json(), { status: "ok" });
  await until(() => count("WATCHDOG=1") >= 2);
  assert.equal(count("STOPPING=1"), 0);
  gateway.kill("SIGTERM");
  const { code, stderr } = await gateway.done;
  assert.equal(code, 0, stderr);
  await until(() => count("STOPPING=1") === 1);
}
