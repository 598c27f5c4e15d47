// `init` against a real Mosquitto.
import { readConfig } from "../../cli/config/file.ts";
import { freePort, serveHere } from "../cli/support.ts";
import { assert } from "../support/assert.ts";
import { tool } from "./support/mosquitto.ts";
import { startSite, topic } from "./support/mqtt_site.ts";

Deno.test("init names each fault of the broker's login, and its answers put the lock in Home Assistant", async () => {
  const password = 'pa"ss \\ wörd #1';
  await using site = await startSite({
    async second(folder) {
      await tool("mosquitto_passwd", "-c", "-b", `${folder}/passwords`, "door@home", password);
      return [`password_file ${folder}/passwords`];
    },
  });
  const { world, broker } = site;
  const answers = [
    ...["yes", `127.0.0.1:${freePort()}`, "door@home", password],
    ...["1", `127.0.0.1:${broker.secondPort}`, "", "wrong"],
    ...["1", "", "", password],
    ...["anna", "long enough", "long enough", "no"],
  ];
  const { code, stderr, questions } = await world.cli(["init", "--port", `${freePort()}`], { answers });
  assert.deepEqual([code, questions.length], [0, answers.length], stderr);
  assert.match(
    stderr.replace(/\s+/g, " "),
    /No broker runs there.*refused the user's name or password.*lets door@home in/,
  );
  {
    await using _gateway = await serveHere(world);
    await site.seen.sees(topic("availability"), "online");
    await site.command("UNLOCK", "UNLOCKED");
  }
  assert.equal((await world.cli(["init", "--mqtt", "none"])).code, 0);
  assert.deepEqual(Object.keys((await readConfig(world.env)).values), ["port", "host"]);
});
