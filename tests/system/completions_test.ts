// Each script in its real shell, on a terminal: type, press Tab, and see which arguments the command then gets.
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, MAIN } from "../support/world.ts";
import { run } from "./support/drivers.ts";

const SHELLS = {
  bash: ["bash --norc --noprofile", 'eval "$(latchkey completions bash)"'],
  zsh: ["zsh -f", 'autoload compinit; compinit -u -D; eval "$(latchkey completions zsh)"'],
  fish: ["fish --no-config", "latchkey completions fish | source"],
};
const HOSTILE = "Bob's: $(echo x) `y` \\ *";
const LINES = {
  "tok\tre\t": ["token", "revoke"],
  "serve --mqtt-disc\t": ["serve", "--mqtt-discovery-prefix"],
  "unlock Fr\t": ["unlock", "Front door"],
  "unlock Front\\ d\t": ["unlock", "Front door"],
  'unlock "Front d\t': ["unlock", "Front door"],
  "unlock Bo\t": ["unlock", HOSTILE],
  "serve --lock=Fr\t": ["serve", "--lock=Front door"],
  "key show devi\t": ["key", "show", "device.pem"],
  "setup --key=devi\t": ["setup", "--key=device.pem"],
};

for (const [shell, [command, load]] of Object.entries(SHELLS)) {
  Deno.test(`${shell} completes commands, options, locks and files`, async () => {
    await run(shell, ["--version"]);
    await using world = await createWorld({ locks: [{}, { name: HOSTILE }] });
    await using stack = new AsyncDisposableStack();
    const { folder } = world;
    await Deno.writeTextFile(`${folder}/device.pem`, "");
    await Deno.writeTextFile(`${folder}/calls`, "");
    // Only `completions` really runs. Any other command is written down.
    await Deno.writeTextFile(
      `${folder}/latchkey`,
      `#!/bin/sh
      [ "$1" = completions ] && exec '${Deno.execPath()}' run -A '${MAIN}' "$@"
      (IFS='|'; printf '%s\\n' "$*") >> calls`,
      { mode: 0o755 },
    );
    const env = {
      ...world.env,
      PATH: `${folder}:${Deno.env.get("PATH")}`,
      HISTFILE: "/dev/null",
      XDG_CONFIG_HOME: folder,
      XDG_DATA_HOME: folder,
    };
    const tmux = (...args) => run("tmux", ["-S", `${folder}/tmux`, "-f", "/dev/null", ...args], { env, cwd: folder });
    await tmux("new-session", "-d", "-x", "200", ...command.split(" "));
    stack.defer(() => tmux("kill-server"));
    const calls = () => Deno.readTextFileSync(`${folder}/calls`).split("\n").slice(0, -1);

    const typed = [`${load}; latchkey ready`, ...Object.keys(LINES).map((line) => `latchkey ${line}`)];
    for (const [index, line] of typed.entries()) {
      await tmux("send-keys", "-l", `${line}\r`);
      await until(() => calls().length > index).catch(async () => assert.fail(await tmux("capture-pane", "-p")));
    }
    assert.deepEqual(calls(), ["ready", ...Object.values(LINES).map((words) => words.join("|"))]);
  });
}
