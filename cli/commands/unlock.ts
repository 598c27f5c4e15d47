import { moveCommand } from "../move_command.ts";

export default moveCommand("unlock", "The latch is never pulled, even when the lock is set to auto-pull.");
