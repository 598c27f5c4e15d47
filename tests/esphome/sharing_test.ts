// Several radios on one proxy, each standing for a process of one home.
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { openRadio } from "../../ble/mod.ts";
import { echoDevices, echoRadio, hear, INBOX, reach } from "../ble/echo_radio.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { KEY, OTHER_KEY, sharers, startProxy } from "./support.ts";

async function site(stack, subfolder) {
  const [device, other] = echoDevices({}, {});
  const { proxy, env } = await startProxy(stack.use(echoRadio([device, other])), stack, { key: KEY });
  const { open, folder } = await sharers(stack, subfolder);
  const subscriptions = () => proxy.requests.filter((id) => id === 66).length;
  return { device, other, proxy, env, folder, subscriptions, open: (more) => open({ ...env, ...more }) };
}

for (const [title, subfolder] of [["", ""], [", in a folder with a long name", "x".repeat(120)]]) {
  Deno.test(`radios that start together subscribe once${title}`, async () => {
    await using stack = new AsyncDisposableStack();
    const { open, device, subscriptions, proxy } = await site(stack, subfolder);
    await Promise.all([open(), open(), open()].map((radio) => hear(radio, device.address)));
    assert.equal(subscriptions(), 1);
    await until(() => proxy.clients === 1);
  });
}

Deno.test("a scan goes on when the owner ends", async () => {
  await using stack = new AsyncDisposableStack();
  const { open, device, other, subscriptions } = await site(stack);
  const [owner, client] = [open(), open()];
  other.faults.away = true;
  await hear(owner, device.address);
  await hear(client, device.address);
  const hearing = hear(client, other.address);
  await owner.close();
  other.faults.away = false;
  await hearing;
  assert.equal(subscriptions(), 2);
});

Deno.test("an owner that ends serves another process for as long as that has a link", async () => {
  await using stack = new AsyncDisposableStack();
  const { open, device, other, folder } = await site(stack);
  const owner = open();
  await hear(owner, device.address);
  const client = open();
  const link = await reach(client, device);
  const closing = owner.close();
  await until(() => ![...Deno.readDirSync(folder)].some(({ name }) => name.endsWith(".sock")));
  await link.write(INBOX, Uint8Array.of(1));
  await (await reach(client, other)).disconnect();
  await link.disconnect();
  await closing;
  assert.deepEqual(device.received, [Uint8Array.of(1)]);
});

Deno.test("another process with a wrong key is told so, and disturbs nobody", async () => {
  await using stack = new AsyncDisposableStack();
  const { open, device, other } = await site(stack);
  const link = await reach(open(), device);
  await assert.rejects(hear(open({ LATCHKEY_ESPHOME_KEY: OTHER_KEY }), other.address), /has another key/);
  await link.write(INBOX, Uint8Array.of(1));
});

Deno.test("the owner drops a write that lay unread, and the link with it", async () => {
  await using stack = new AsyncDisposableStack();
  const { open, device, folder } = await site(stack);
  await hear(open(), device.address);
  const path = `${folder}/${[...Deno.readDirSync(folder)].find(({ name }) => name.endsWith(".sock")).name}`;
  assert.equal(Deno.statSync(path).mode & 0o777, 0o600);
  const socket = connect({ path });
  const lines = [];
  createInterface({ input: socket }).on("line", (line) => lines.push(JSON.parse(line)));
  const { address } = device;
  socket.write(`${Date.now()} ${JSON.stringify({ id: 1, op: "connect", address })}\n`);
  await until(() => lines.some(({ id, ok }) => id === 1 && ok));
  socket.write(`${Date.now() - 5000} ${JSON.stringify({ id: 2, op: "write", address, ...INBOX, data: "01" })}\n`);
  await once(socket, "close");
  await until(() => device.peers.size === 0);
  assert.deepEqual(device.received, []);
});

Deno.test("a disk that takes no socket does not keep a proxy from being used", async () => {
  await using stack = new AsyncDisposableStack();
  const { env, device, folder } = await site(stack);
  const folders = () => [`${folder}/absent`];
  const sharing = { foldersToWrite: folders, foldersToRead: folders, tryLock: () => new DisposableStack() };
  await reach(stack.use(openRadio({ env, sharing })), device);
  assert.equal(device.peers.size, 1);
});
