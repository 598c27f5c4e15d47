// deploy/latchkey.service as it is shipped, with all its confinement, under a live systemd.
import { repoPath, run } from "../system/support/drivers.ts";
import { assert } from "../support/assert.ts";
import { apiAt, BINARY, systemctl, testEach, until } from "./support/site.ts";

const STATE = "/var/lib/latchkey";

testEach(
  ["binary"],
  "the systemd unit serves, restarts after a crash, and stops cleanly",
  { enrol: false },
  async (site) => {
    const { world, lock, stack } = site;
    const unit = await Deno.readTextFile(repoPath("deploy/latchkey.service"));
    const [, program] = /^ExecStart=(\S+)/m.exec(unit);
    const { LATCHKEY_CLOUD_URL, LATCHKEY_AUTH_URL, LATCHKEY_PERSONAL_KEY } = world.env;
    const env = { LATCHKEY_CLOUD_URL, LATCHKEY_AUTH_URL, LATCHKEY_PERSONAL_KEY, SERVE_OPTIONS: "--port 8123" };
    await Deno.writeTextFile("/etc/systemd/system/latchkey.service", unit);
    await Deno.writeTextFile("/etc/latchkey.env", Object.entries(env).map((pair) => `${pair.join("=")}\n`).join(""));
    await run("install", [BINARY, program]);
    await run("useradd", ["--system", "--home-dir", STATE, "latchkey"]);
    await run("install", ["-d", "-m", "700", "-o", "latchkey", "-g", "latchkey", STATE]);
    const asService = (...args) =>
      run("setpriv", ["--reuid=latchkey", "--regid=latchkey", "--init-groups", program, ...args], {
        env: { ...env, HOME: STATE },
        cwd: "/",
      });
    const property = async (name) => (await systemctl("show", "--value", "-p", name, "latchkey")).trim();
    const journal = () => run("journalctl", ["-u", "latchkey", "-o", "cat"]);

    await asService("setup");
    const { token } = JSON.parse(await asService("token", "add", "test", "--allow", "read,lock,unlock", "--json"));
    const api = apiAt("http://127.0.0.1:8123", token, lock);
    await systemctl("daemon-reload");
    stack.defer(() => systemctl("stop", "latchkey"));
    await systemctl("start", "latchkey");
    await until(() => lock.counts.sessions === 1).catch(async () => assert.fail(await journal()));
    assert.equal((await api.move("unlock")).state, "unlocked");
    // The command line goes through the service, from outside its sandbox.
    assert.equal(await asService("lock"), "Front door: locked\n");
    assert.equal(lock.counts.sessions, 1);

    await systemctl("kill", "--kill-who=main", "--signal=KILL", "latchkey");
    await until(() => lock.counts.sessions === 2);
    assert.equal((await api.move("unlock")).state, "unlocked");
    assert.equal(await property("NRestarts"), "1");

    await systemctl("stop", "latchkey");
    assert.deepEqual([await property("Result"), await property("ExecMainStatus")], ["success", "0"]);
    await until(() => lock.links === 0, 500);
    assert.deepEqual(lock.moves, ["unlock", "lock", "unlock"]);
    assert.doesNotMatch(await journal(), /"level":"error"/);
  },
);
