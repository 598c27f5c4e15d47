// The add-on as its owner meets it: under Bun as in the image, behind a stand-in Supervisor, in Chromium, in a frame.
import { chromium } from "playwright-core";
import { OPTIONS } from "../../cli/commands/serve/add_on/options.ts";
import { VERSION } from "../../internal/version.ts";
import { readYaml } from "../ship/support/yaml.ts";
import { assert } from "../support/assert.ts";
import { BEN, PREFIX, startSupervisor } from "../support/supervisor.ts";
import { until } from "../support/until.ts";
import { bundleCli } from "./support/bun.ts";
import { repoPath, run, tempFolder } from "./support/drivers.ts";
import { startMosquitto, tool } from "./support/mosquitto.ts";
import { configTopic, topic } from "./support/mqtt_site.ts";
import { createSite } from "./support/site.ts";

/** Keys that are in the Supervisor's schema (supervisor/addons/validate.py). Look a new one up there. */
const KNOWN_KEYS = `name slug version description stage arch host_dbus services ingress ingress_port panel_icon
  panel_admin ports watchdog backup timeout environment options schema`.split(/\s+/);

Deno.test("config.yaml has only keys that the Supervisor knows, and agrees with the code and the labels", async () => {
  const config = await readYaml(repoPath("config.yaml"));
  const labels = await readYaml(repoPath("translations/en.yaml"));
  assert.deepEqual(Object.keys(config).toSorted(), KNOWN_KEYS.toSorted());
  assert.equal(config.version, VERSION);
  assert.ok((await readYaml(repoPath("repository.yaml"))).name);

  assert.deepEqual(Object.keys(config.schema), Object.keys(OPTIONS.entries));
  assert.deepEqual(Object.keys(labels.configuration), Object.keys(OPTIONS.entries));
  assert.deepEqual(Object.keys(labels.network), Object.keys(config.ports));
  for (const [name, type] of Object.entries(config.schema)) {
    assert.match([type].flat()[0], /^(str|password|match\(.+\)|list\(.+\))\??$/);
    assert.ok(name in config.options || type.endsWith("?"), `${name} needs a default`);
  }
  const userId = new RegExp(config.schema.owners[0].slice("match(".length, -1));
  assert.deepEqual([BEN.id, BEN.name].map((text) => userId.test(text)), [true, false]);

  await using supervisor = await startSupervisor("unused");
  const expected = [...Object.keys(supervisor.env).filter((name) => name.startsWith("LATCHKEY_")), "LATCHKEY_HOME"];
  assert.deepEqual(Object.keys(config.environment).toSorted(), expected.toSorted());
  assert.ok(Object.values(config.environment).every((value) => typeof value === "string"));
  assert.equal(config.environment.LATCHKEY_INGRESS_PORT, String(config.ingress_port));

  // The Supervisor takes every file of such a name for an add-on.
  const files = (await run("git", ["ls-files", "-co", "--exclude-standard"], { cwd: repoPath("") })).split("\n");
  assert.deepEqual(files.filter((path) => /(^|\/)config\.(ya?ml|json)$/.test(path)), ["config.yaml"]);
});

Deno.test("from a pasted key to a lock in Home Assistant, and to the owner's page", {
  sanitizeOps: false,
  sanitizeResources: false,
}, async (t) => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  await bundleCli(folder);
  const supervisor = stack.use(await startSupervisor(folder));
  const env = { ...supervisor.env, LATCHKEY_PERSONAL_KEY: "" };
  const { world, lock, start } = await createSite(stack, ["bun", "--no-install", `${folder}/latchkey.js`], { env });
  const broker = stack.use(
    await startMosquitto({
      async second(folder) {
        await tool("mosquitto_passwd", "-c", "-b", `${folder}/passwords`, "addons", "shared secret");
        return [`password_file ${folder}/passwords`];
      },
    }),
  );
  const seen = await broker.watch();

  let addOn;
  async function listening(count) {
    await until(() => addOn.stdout.split("\n").length > count).catch(() => assert.fail(addOn.stderr));
    supervisor.addOnUrl = JSON.parse(addOn.stdout.split("\n")[count - 1]).ingressUrl;
  }
  async function saveAndRestart(options) {
    addOn?.kill();
    if (addOn) assert.equal((await addOn.done).code, 0, addOn.stderr);
    supervisor.configure({ personal_key: world.cloud.personalKey, ...options });
    addOn = start("serve", "--port", "0", "--json");
    await listening(1);
  }

  await t.step("it waits for a broker, and then the lock appears and moves", async () => {
    await saveAndRestart({});
    await until(() => /Mosquitto broker/.test(addOn.stderr) && /"Enrolled"/.test(addOn.stderr));
    const login = { username: "addons", password: "shared secret" };
    supervisor.broker = { host: "127.0.0.1", port: broker.secondPort, ssl: false, ...login };
    await listening(2);
    await seen.sees(topic("state"), "LOCKED");
    assert.match(seen.last(configTopic()), /Front door/);
    await seen.sees(topic("availability"), "online");
    await broker.publish(topic("set"), "OPEN");
    await broker.publish(topic("set"), "UNLOCK");
    await seen.sees(topic("state"), "UNLOCKED");
    assert.deepEqual(lock.moves, ["unlock"]);
    assert.ok(!addOn.stderr.includes(login.password) && !addOn.stderr.includes(supervisor.env.SUPERVISOR_TOKEN));
  });

  const executablePath = (await run("sh", ["-c", "command -v chromium"])).trim();
  const args = ["--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = stack.use(await chromium.launch({ executablePath, args }));
  const page = await browser.newPage({ viewport: { width: 420, height: 800 } });
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => {
    if (request.frame() !== page.mainFrame() && !request.url().includes(PREFIX)) faults.push(request.url());
  });
  // A public name over plain HTTP, which is the hardest case for the gateway's checks of host and origin.
  const framedAt = supervisor.url = supervisor.url.replace("127.0.0.1", "home.example.test");
  const frame = page.frameLocator("iframe");

  await t.step("the page shows a user their ID, and with it under Owners they move the door", async () => {
    await page.goto(framedAt);
    await frame.getByText("Anna Żak, you have no rights here yet").waitFor();
    assert.equal(await frame.locator("code").evaluate((code) => getComputedStyle(code).userSelect), "all");
    await saveAndRestart({ owners: [await frame.locator("code").textContent()] });
    await frame.getByRole("link", { name: "Look again" }).click();
    await frame.getByRole("button", { name: "Lock", exact: true }).click();
    await frame.getByText("Locked", { exact: true }).first().waitFor();
    assert.deepEqual(lock.moves, ["unlock", "lock"]);
    lock.turnByHand(2);
    await frame.getByText("Unlocked", { exact: true }).first().waitFor();
    await frame.getByRole("link", { name: "People" }).click();
    await frame.getByRole("heading", { name: "People" }).waitFor();
    assert.equal(await frame.getByRole("button", { name: "Sign out" }).filter({ visible: true }).count(), 0);
  });

  await t.step("another user gets no door, and another site no frame", async () => {
    supervisor.user = BEN;
    await page.goto(framedAt);
    await frame.getByText("<i>Ben</i>, you have no rights here yet").waitFor();
    assert.deepEqual(faults, []);
    const blocked = page.waitForEvent("console", (message) => /frame-ancestors/.test(message.text()));
    await page.goto(framedAt.replace("home.example", "other"));
    await blocked;
  });
});
