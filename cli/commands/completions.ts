import { decodeText, printable } from "../../internal/text.ts";
import { choice, command } from "../command.ts";
import { readSmallFile } from "../files.ts";
import bash from "./completions/latchkey.bash" with { type: "text" };
import fish from "./completions/latchkey.fish" with { type: "text" };
import zsh from "./completions/latchkey.zsh" with { type: "text" };
import { suggest } from "./completions/suggest.ts";

// Each script only hands the line to `--suggest`, so the rules stand once, and no script goes stale in an upgrade.
const SCRIPTS = { bash, zsh, fish };

export default command({
  args: ["bash|zsh|fish"],
  details: `It completes commands, options, files and the names of locks. Add one line to your shell's start-up file:

  ~/.bashrc                   eval "$(latchkey completions bash)"
  ~/.zshrc, after compinit    eval "$(latchkey completions zsh)"
  ~/.config/fish/config.fish  latchkey completions fish | source`,
  flags: {
    suggest: { help: "For those scripts: read a command's words, one a line, and list what the last could be" },
  },
  async run({ args: [name = ""], flags }, context, root) {
    const script = SCRIPTS[choice("completions", name, ["bash", "zsh", "fish"])];
    if (!flags.suggest) return context.result({ script }, () => script.trimEnd());

    const words = decodeText(await readSmallFile(context, "-")).replace(/\n$/, "").split("\n");
    const found = await suggest(root, words.slice(1), async () => (await context.home()).locks());
    context.result(
      found,
      () => found === "files" ? ":files" : found.map((pair) => pair.map(printable).join("\t")).join("\n"),
    );
  },
});
