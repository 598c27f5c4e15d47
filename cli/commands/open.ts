import { moveCommand } from "../move_command.ts";

export default moveCommand(
  "open",
  "A jam on the way stops it before the pull. A pull that may have run is never sent again.",
);
