function __latchkey
  set -l typed (commandline -ct)
  set -l flag (string match -r -- '^--[^=]*=' "$typed")
  set -l lines (printf '%s\n' (commandline -opc) "$typed" | latchkey completions fish --suggest 2>/dev/null)
  if test "$lines" = :files
    set lines (__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$typed"))
  end
  printf '%s\n' "$flag"$lines
end
complete -c latchkey -f -a '(__latchkey)'
