import { command } from "../../command.ts";
import { listingGroup, showDone, showList } from "../../listing.ts";
import { cloudOf } from "./values.ts";

const list = command({
  async run(_, context) {
    showList(context, await (await cloudOf(context)).mobiles.list(context), {
      ID: ({ id }) => id,
      NAME: ({ name }) => name,
      SYSTEM: ({ operatingSystem }) => operatingSystem,
    });
  },
});

const remove = command({
  args: ["ID"],
  details: "It gets no more certificates. One that it holds may open the door for up to ten days more. " +
    "For this machine, use `latchkey forget`.",
  async run({ args: [id = ""] }, context) {
    await (await cloudOf(context)).mobiles.delete(id, context);
    showDone(context, { id, removed: true }, "Removed it. A certificate that it holds may work for up to ten days.");
  },
});

export default listingGroup({
  list: ["List them", list],
  remove: ["Remove one from the account, as when it is lost", remove],
});
