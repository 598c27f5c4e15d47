import { moveCommand } from "../move_command.ts";

export default moveCommand("pull", "A pull that may have run is never sent again.");
