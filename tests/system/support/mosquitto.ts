// A real Mosquitto on loopback, watched and spoken to through Mosquitto's own clients.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { until } from "../../support/until.ts";

// Debian puts the broker in /usr/sbin, which only root has on its path.
const env = { PATH: `${Deno.env.get("PATH")}:/usr/sbin` };
const MISSING = "These tests need the packages mosquitto, mosquitto-clients and openssl.";

export async function tool(program, ...args) {
  try {
    return (await promisify(execFile)(program, args, { env })).stdout;
  } catch (cause) {
    throw new Error(`${program} failed. ${MISSING}`, { cause });
  }
}

async function launch(program, args) {
  const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  const closed = new Promise((resolve) => child.on("close", resolve));
  await once(child, "spawn").catch((cause) => Promise.reject(new Error(MISSING, { cause })));
  return Object.assign(child, { end: (signal = "SIGKILL") => (child.kill(signal), closed) });
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** `second(folder)` gives the settings of a second listener, at `secondPort`. The first is open to the tests. */
export async function startMosquitto({ second, persistent = false, more = [] } = {}) {
  const folder = await Deno.makeTempDir({ prefix: "mosquitto-" });
  const [port, secondPort] = [freePort(), freePort()];
  const lines = [
    "per_listener_settings true",
    // Started as root, it would become a user who cannot read the folder.
    "user root",
    ...persistent ? ["persistence true", `persistence_location ${folder}/`] : [],
    ...persistent ? ["autosave_on_changes true", "autosave_interval 1"] : [],
    `listener ${port} 127.0.0.1`,
    "allow_anonymous true",
    ...second ? [`listener ${secondPort} 127.0.0.1`, ...await second(folder)] : [],
    ...more,
  ];
  await Deno.writeTextFile(`${folder}/mosquitto.conf`, `${lines.join("\n")}\n`);
  const at = ["-h", "127.0.0.1", "-p", String(port)];
  const watchers = [];
  let server;

  const broker = {
    folder,
    secondPort,
    url: `mqtt://127.0.0.1:${port}`,
    async start() {
      const started = server = await launch("mosquitto", ["-c", `${folder}/mosquitto.conf`]);
      let said = "";
      started.stderr.on("data", (data) => said += data);
      await until(() => {
        if (started.exitCode !== null) throw new Error(`Mosquitto ended: ${said}`);
        return / running/.test(said);
      });
    },
    async kill() {
      await Promise.all([server, ...watchers.splice(0)].map((child) => child.end()));
    },
    /** Lets it save what it has retained. */
    stop: () => server.end("SIGTERM"),
    // Not `server.kill`, which in Deno sends only a child's first signal.
    signal: (name) => Deno.kill(server.pid, name),
    publish: (topic, payload, ...flags) =>
      tool("mosquitto_pub", ...at, "-q", "1", "-t", topic, "-m", payload, ...flags),

    /** Every message from now on, and first those that are retained. */
    async watch() {
      const child = await launch("mosquitto_sub", [...at, "-t", "#", "-F", "%r %t %p"]);
      watchers.push(child);
      const messages = [];
      const marks = new Set();
      createInterface({ input: child.stdout }).on("line", (line) => {
        const [, retained, topic, payload] = /^(\d) (\S+) ?(.*)$/.exec(line);
        if (topic === "mark") marks.add(payload);
        else messages.push({ topic, payload, retained: retained === "1" });
      });
      const watcher = {
        messages,
        on: (topic) => messages.filter((message) => message.topic === topic).map(({ payload }) => payload),
        last: (topic) => watcher.on(topic).at(-1),
        sees: (topic, payload) =>
          until(() => watcher.last(topic) === payload).catch(() => {
            throw new Error(`${topic} did not become ${payload}: ${JSON.stringify(watcher.on(topic))}`);
          }),
        /** Resolves when all that the broker has had so far is in `messages`. */
        async catchUp() {
          const mark = crypto.randomUUID();
          await until(async () => marks.has(mark) || void await broker.publish("mark", mark));
        },
        stop: () => child.end(),
      };
      await watcher.catchUp();
      return watcher;
    },

    /** What a new subscriber is given. */
    async retained() {
      const { messages, stop } = await broker.watch();
      await stop();
      return Object.fromEntries(
        messages.filter(({ retained }) => retained).map(({ topic, payload }) => [topic, payload]),
      );
    },

    async [Symbol.asyncDispose]() {
      await broker.kill();
      await Deno.remove(folder, { recursive: true });
    },
  };
  await broker.start();
  return broker;
}
