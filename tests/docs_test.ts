// Whatever the manual points to must exist: pages, headings, commands, options and tasks. And the command line's page
// must leave out no command or variable.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { GLOBAL_FLAGS } from "../cli/arguments.ts";
import { LATCHKEY } from "../cli/commands.ts";
import manifest from "../deno.json" with { type: "json" };
import { assert } from "./support/assert.ts";

const ROOT = new URL("..", import.meta.url);
const FENCE = /^ *```(.*)\n([^]*?)^ *```/gm;
/** Options that the manual names alone, and that belong to Deno or to a task. */
const FOREIGN_FLAG = /^--(allow-(all|env|ffi|net|read|run|sys|write)|no-prompt|target|unstable-.*)$/;

const filesIn = (folder, options) => readdirSync(new URL(folder, ROOT), options).map((name) => `${folder}/${name}`);
const PAGES = ["README.md", "CONTRIBUTING.md", "DOCS.md", ...filesIn("docs")].filter((path) => path.endsWith(".md"));
const SOURCE_FOLDERS = ["ble", "cli", "cloud", "home", "internal", "keys", "lock", "ptls", "server", "sim"];
const SOURCES = ["mod.ts", ...SOURCE_FOLDERS.flatMap((folder) => filesIn(folder, { recursive: true }))]
  .filter((path) => path.endsWith(".ts"));
const read = (path) => readFileSync(new URL(path, ROOT), "utf8").replaceAll("\r\n", "\n");
const prose = (text) => text.replace(FENCE, "");

/** Inline code, and each line of the shell examples. */
function snippets(text) {
  const inline = [...prose(text).matchAll(/`([^`]+)`/g)].map(([, code]) => code.replace(/\s+/g, " "));
  const blocks = [...text.matchAll(FENCE)].filter(([, language]) => /^(sh|console|text|)$/.test(language));
  return [...inline, ...blocks.flatMap(([, , code]) => code.replaceAll("\\\n", " ").split("\n"))];
}

/** As GitHub and JSR make them. */
function anchors(text) {
  return [...prose(text).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) => title.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
}

function brokenLinks(page, text) {
  const targets = [...prose(text).replace(/`[^`]*`/g, "").matchAll(/\]\(([^)\s]+)/g)].map(([, target]) => target);
  return targets.filter((target) => !URL.canParse(target)).filter((target) => {
    const [path, anchor] = target.split("#");
    const file = new URL(path, new URL(page, ROOT));
    return !existsSync(file) || (anchor && !anchors(read(file)).includes(anchor));
  });
}

/** The options of every command, by its path. A group has those of all its commands. */
async function optionsByPath(entry, path = "latchkey", found = new Map()) {
  const options = new Set(Object.keys({ ...entry.flags, ...GLOBAL_FLAGS }).map((name) => `--${name}`));
  found.set(path, { options, isGroup: "commands" in entry });
  for (const [name, [, load]] of Object.entries(entry.commands ?? {})) {
    await optionsByPath((await load()).default, `${path} ${name}`, found);
    for (const option of found.get(`${path} ${name}`).options) options.add(option);
  }
  return found;
}

const COMMANDS = await optionsByPath(LATCHKEY);
COMMANDS.get("latchkey").options.add("--version");

/** Follows `a|b` both ways, and stops at the first word that is a placeholder or an argument. */
function unknownIn(words, path = "latchkey") {
  const { options, isGroup } = COMMANDS.get(path);
  const index = words.findIndex((word) => !word.startsWith("-"));
  if (isGroup && /^[a-z][a-z|-]*$/.test(words[index] ?? "")) {
    const rest = words.toSpliced(index, 1);
    return words[index].split("|").flatMap((name) => {
      if (path === "latchkey" && name === "help") return unknownIn(rest);
      return COMMANDS.has(`${path} ${name}`) ? unknownIn(rest, `${path} ${name}`) : `${path} ${name}`;
    });
  }
  const flags = words.join(" ").match(/(?<![\w-])--[a-z][\w-]*/g) ?? [];
  return flags.filter((flag) => !options.has(flag)).map((flag) => `${path} ${flag}`);
}

function unknownNames(text) {
  const start = /(?:^(?:\$ )?|[|;&(] ?|\w=\S+ |-H?u latchkey |deno task |dist\/)latchkey |cli\/main\.ts /g;
  return snippets(text).map((code) => code.trim().replaceAll("\\|", "|").replace(/ #.*/, "")).flatMap((code) => [
    ...[...code.matchAll(start)].flatMap(({ 0: match, index }) => {
      const [call] = code.slice(index + match.length).replace(/"[^"]*"|'[^']*'/g, "TEXT").split(/ [|&<>]|[;)]/);
      return unknownIn(call.split(/ +/));
    }),
    ...(/^--[\w-]+(?= |=|$)/.exec(code) ?? []).filter((flag) =>
      !COMMANDS.get("latchkey").options.has(flag) && !FOREIGN_FLAG.test(flag)
    ),
    ...[...code.matchAll(/deno task ([a-z][\w:-]*)/g)].filter(([, task]) => !(task in manifest.tasks)).map(([all]) =>
      all
    ),
  ]);
}

for (const page of PAGES) {
  Deno.test(`${page}: links resolve`, () => assert.deepEqual(brokenLinks(page, read(page)), []));
  Deno.test(`${page}: commands, options and tasks exist`, () => assert.deepEqual(unknownNames(read(page)), []));
}

Deno.test("the README links to every page", () => {
  assert.deepEqual(
    PAGES.filter((page) => page.startsWith("docs/")).filter((page) => !read("README.md").includes(`](${page}`)),
    [],
  );
});

Deno.test("the command line's page names every command", () => {
  const named = snippets(read("docs/cli.md")).flatMap((code) => {
    const [, command, below = ""] = /^latchkey ([a-z]+)(?: ([a-z|\\-]+))?/.exec(code) ?? [];
    return [`latchkey ${command}`, ...below.split("\\|").map((name) => `latchkey ${command} ${name}`)];
  });
  // The third level, such as `cloud pins add`, is on the cloud's page.
  const commands = [...COMMANDS.keys()].filter((path) => [2, 3].includes(path.split(" ").length));
  assert.deepEqual(commands.filter((path) => !named.includes(path)), []);
});

Deno.test("the command line's page names every variable", () => {
  const variablesIn = (text) => new Set(text.match(/\bLATCHKEY_[A-Z_]*[A-Z]\b/g));
  const used = variablesIn(SOURCES.map(read).join("\n"));
  const ofServe = [...COMMANDS.get("latchkey serve").options]
    .map((option) => `LATCHKEY_${option.slice(2).toUpperCase().replaceAll("-", "_")}`);
  assert.ok(used.has("LATCHKEY_HOME"));
  assert.deepEqual([...used.difference(variablesIn(read("docs/cli.md"))).difference(new Set(ofServe))], []);
});

Deno.test("no example is hidden from the type check", () => {
  const hidden = /``` ?(?:(?:ts|typescript) +\S|(?:js|javascript)\b)/;
  assert.deepEqual([...PAGES, ...SOURCES].filter((path) => hidden.test(read(path))), []);
});

Deno.test("these checks notice what is wrong", () => {
  const links = "[a](docs/none.md) [b](docs/deploy.md#none) [c](docs/deploy.md#building) [d](https://example.org)";
  assert.deepEqual(brokenLinks("README.md", links), ["docs/none.md", "docs/deploy.md#none"]);
  const text = "`latchkey lock\\|shut`, `--nope`, `deno task fly`\n```sh\nsudo -Hu latchkey latchkey token add \\\n" +
    "  a --port 1 --json | jq --raw-output .\n```";
  assert.deepEqual(unknownNames(text), ["latchkey shut", "--nope", "deno task fly", "latchkey token add --port"]);
});
