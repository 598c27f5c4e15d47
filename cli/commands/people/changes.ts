import { command, integer } from "../../command.ts";
import { table } from "../../table.ts";

export default command({
  flags: { limit: { help: "Show the newest N changes (default 200, at most 10000)", value: "N" } },
  async run({ flags }, context) {
    const limit = integer("--limit", flags.limit ?? "200", 1, 10_000);
    const changes = (await context.home()).history.search({ limit, where: ({ kind }) => kind === "change" }).reverse()
      .map(({ at, by, client, what, subject, detail }) => ({ at, by, client, what, subject, detail }));
    const rows = changes.map(({ at, by, what, subject, detail }) => [at, by, what, subject, detail]);
    context.result(
      changes,
      () => rows.length > 0 ? table(["TIME", "BY", "WHAT", "WHOM", "DETAIL"], rows) : "Nothing yet.",
    );
  },
});
