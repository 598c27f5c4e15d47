// Inside the guest: simulated locks on the air, an adapter, the real bluetoothd, and a home that is enrolled.
import { assert } from "../../support/assert.ts";
import { createWorld, MAIN, startChild } from "../../support/world.ts";
import { run } from "../../system/support/drivers.ts";
import { Controller } from "./controller.ts";
import { lockPeripheral } from "./peripherals.ts";

export const ADVERT_MS = 250;
export const BINARY = Deno.env.get("LATCHKEY_BINARY");
if (!BINARY) throw new Error("These tests change the machine's Bluetooth. Run them with `deno task test:kernel`.");

/** The ways to run the command line. The binary has only the BlueZ driver. */
export const PROGRAMS = {
  binary: { command: [BINARY], env: {} },
  bluez: { command: [Deno.execPath(), "run", "-A", MAIN], env: {} },
  simpleble: { command: [Deno.execPath(), "run", "-A", MAIN], env: { LATCHKEY_RADIO: "simpleble" } },
};

const newAddress = () =>
  `00:1A:${crypto.getRandomValues(new Uint8Array(4)).toHex().toUpperCase().match(/../g).join(":")}`;

export const systemctl = (...args) => run("systemctl", args);

/** Polls seldom, because every instruction here is time on the guest's clock. */
export async function until(condition, timeoutMs = 60_000) {
  for (const end = performance.now() + timeoutMs; performance.now() < end;) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  throw new Error(`Timed out waiting for ${condition}`);
}

/** A property of one of BlueZ's objects, as `busctl` reads it, or undefined. */
export async function bluezProperty(path, name) {
  const kind = path.includes("/dev_") ? "Device1" : "Adapter1";
  const args = ["--json=short", "get-property", "org.bluez", `/org/bluez/${path}`, `org.bluez.${kind}`, name];
  return await run("busctl", args).then((text) => JSON.parse(text).data, () => undefined);
}

export async function createSite(stack, { program = "binary", locks = [{}], enrol = true } = {}) {
  const world = stack.use(await createWorld({ locks: locks.map((lock) => ({ moveMs: 200, ...lock })), enrol }));
  const env = { ...world.env, LATCHKEY_SIDECAR: "", ...PROGRAMS[program].env };
  const peripherals = world.locks.map(lockPeripheral);
  const adapters = [];
  let adverts = 0;
  const firstAdvert = performance.now();
  const untilAdvert = () => ADVERT_MS - (performance.now() - firstAdvert) % ADVERT_MS;
  const advertise = () => {
    // A timer may fire early, and must not then give the same advert twice.
    const wait = untilAdvert();
    timer = setTimeout(advertise, wait < ADVERT_MS / 2 ? wait + ADVERT_MS : wait);
    adverts++;
    for (const adapter of adapters) for (const peripheral of peripherals) adapter.hear(peripheral);
  };
  let timer = setTimeout(advertise);
  stack.defer(() => clearTimeout(timer));

  /** By default it has a new address, and so BlueZ remembers nothing of it. */
  async function plugIn(address = newAddress()) {
    const adapter = new Controller(address);
    stack.defer(() => adapter.unplug());
    adapters.push(adapter);
    const name = await adapter.name;
    await until(() => bluezProperty(name, "Powered"));
    return adapter;
  }

  function start(...args) {
    const [file, ...rest] = [...PROGRAMS[program].command, ...args];
    return stack.use(startChild(rest, env, { program: file }));
  }

  async function succeed(...args) {
    const { code, stdout, stderr } = await start(...args).done;
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" }, `${args.join(" ")}: ${stdout}${stderr}`);
    return stdout;
  }

  /** Starts a gateway, and gives the way to call its API. */
  async function serve() {
    const added = await world.cli(["token", "add", "test", "--allow", "read,lock,unlock,open", "--json"]);
    const gateway = start("serve", "--port", "0");
    const [url] = await until(() => /http:\S+/.exec(gateway.stdout));
    return Object.assign(gateway, apiAt(url, JSON.parse(added.stdout).token, world.lock));
  }

  // systemd allows a service only five starts in ten seconds.
  await run("sh", ["-c", "systemctl reset-failed; systemctl start bluetooth"]);
  const adapter = await plugIn();
  const devicePath = async (index = 0) =>
    `${await adapter.name}/dev_${peripherals[index].address.replaceAll(":", "_")}`;
  return {
    world,
    lock: world.lock,
    env,
    peripherals,
    adapter,
    devicePath,
    untilAdvert,
    adverts: () => adverts,
    plugIn,
    start,
    succeed,
    serve,
  };
}

/** A gateway's API. Calls are about `lock` unless they name another. */
export function apiAt(url, token, lock) {
  const call = async (method, { serial }, path) =>
    await (await fetch(`${url}/api/locks/${serial}${path}`, { method, headers: { authorization: `Bearer ${token}` } }))
      .json();
  return {
    status: (which = lock) => call("GET", which, ""),
    move: (name, which = lock) => call("POST", which, `/${name}`),
  };
}

/** Declares a test for each of these programs, on a site of its own. */
export function testEach(programs, title, options, body) {
  for (const program of programs) {
    Deno.test(`${program}: ${title}`, async () => {
      await using stack = new AsyncDisposableStack();
      await body({ ...await createSite(stack, { ...options, program }), program, stack });
    });
  }
}

/** The ATT requests of a link up to its first command, with that command last. */
export function upToCommand({ requests }) {
  const index = requests.findIndex(({ characteristic }) => characteristic === "00000501");
  assert(index >= 0, "No command came on this link.");
  return requests.slice(0, index + 1);
}

/** Restarts bluetoothd with these lines at the end of its settings, until the stack is disposed of. */
export async function addSettings(stack, adapter, lines) {
  const path = "/etc/bluetooth/main.conf";
  const original = await Deno.readTextFile(path);
  const restartWith = async (text) => {
    await Deno.writeTextFile(path, text);
    await systemctl("restart", "bluetooth");
    await until(async () => bluezProperty(await adapter.name, "Powered"));
  };
  stack.defer(() => restartWith(original));
  await restartWith(`${original}\n${lines.join("\n")}\n`);
}
