#compdef latchkey
_latchkey() {
  local -a lines
  lines=(${(f)"$(print -rl -- "${(@)words[1,CURRENT-1]}" "$PREFIX" | latchkey completions zsh --suggest 2>/dev/null)"})
  compset -P '--*='
  if [[ $lines == :files ]]; then _files; return; fi
  lines=("${(@)${(@)${(@)lines//\\/\\\\}//:/\\:}/$'\t'/:}")
  _describe latchkey lines
}
if [[ $funcstack[1] == _latchkey ]]; then _latchkey; else compdef _latchkey latchkey; fi
