import { managePeople } from "../../../server/mod.ts";
import { command, UsageError } from "../../command.ts";
import { COMMAND_LINE } from "../token/rights.ts";

export default command({
  args: ["[DAYS]"],
  details:
    "DAYS is from 1 to 3650, or `forever`. What is older is erased at once and for good, also from the entries " +
    "taken from the locks' own logs. The newest 10,000 entries of each kind are the most that is ever kept.",
  async run({ args: [text] }, context) {
    const home = await context.home();
    if (text !== undefined) managePeople(home, COMMAND_LINE).keepHistory(daysIn(text));
    const days = home.history.keptDays;
    context.result(
      { historyDays: days },
      () =>
        `The history is kept ${days === null ? "whatever its age" : days === 1 ? "for a day" : `for ${days} days`}.`,
    );
  },
});

function daysIn(text: string): number | null {
  if (/^forever$/i.test(text.trim())) return null;
  const days = Number(/^(\d{1,4}) ?(?:d|days?)?$/.exec(text.trim())?.[1]);
  if (days >= 1 && days <= 3650) return days;
  throw new UsageError(`Give a number of days from 1 to 3650, or "forever", not "${text}".`);
}
