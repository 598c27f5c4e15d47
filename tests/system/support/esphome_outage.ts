// Runs in a network namespace of its own, where taking loopback down stands for a loss of the Wi-Fi. The arguments
// start the command line. It prints what reached the proxy by the time that a socket which was merely closed has delivered late.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { sleep } from "../../../internal/wait.ts";
import { KEY, startProxy } from "../../esphome/support.ts";
import { until } from "../../support/until.ts";
import { createWorld, startChild } from "../../support/world.ts";
import { run } from "./drivers.ts";

const WRITE = 75;
const [ending, program, ...words] = Deno.args;
const loopback = (state) => run("ip", ["link", "set", "lo", state]);
if ((await run("ip", ["-o", "link", "show", "up"])).trim()) throw new Error("This is not a fresh network namespace.");

await loopback("up");
await using stack = new AsyncDisposableStack();
const world = stack.use(await createWorld());
const { env, proxy } = await startProxy(world.radio, stack, { key: KEY });
const owner = stack.use(startChild([...words, "watch", "--verbose"], { ...world.env, ...env }, { program }));
await until(() => owner.stdout.includes("locked"));
const door = stack.use(await world.home.lock());
await door.refresh();

let controlArrived = false;
const server = createServer((socket) => socket.on("data", () => controlArrived = true).on("error", () => {}));
await once(server.listen(0, "127.0.0.1"), "listening");
const control = connect({ host: "127.0.0.1", port: server.address().port });
await once(control, "connect");

// The move goes to the owner through a Unix socket, which the outage leaves alone.
await loopback("down");
const writes = () => proxy.requests.filter((id) => id === WRITE).length;
const writesBefore = writes();
const cancel = new AbortController();
const outcome = door.unlock(cancel).then(() => "done", (error) => error.code);
await until(() => owner.stderr.includes("-> 51"));
await new Promise((resolve) => control.write("late", resolve));
control.destroy();
if (ending === "cancel") cancel.abort();
else {
  // The second Ctrl-C ends the process at once.
  owner.kill("SIGINT");
  await sleep(100);
  // On a slow machine it may have ended by now.
  await Promise.try(() => owner.kill("SIGINT")).catch(() => {});
}
const code = await outcome;
// Neither may connect anew, so that whatever arrives is from before.
await door.close();
if (ending === "cancel") owner.kill();
await owner.done;
await loopback("up");

await until(() => controlArrived);
// Both sockets began to retransmit at about the same time.
await sleep(1500);
server.close();
console.log(JSON.stringify({ code, lateWrites: writes() - writesBefore, moves: world.lock.moves }));
