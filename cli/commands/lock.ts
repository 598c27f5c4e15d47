import { moveCommand } from "../move_command.ts";

export default moveCommand("lock", "It succeeds only when the lock reports that it is locked.");
