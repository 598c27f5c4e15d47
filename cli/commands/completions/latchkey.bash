_latchkey() {
  local typed=$2 word
  COMPREPLY=()
  while IFS=$'\t' read -r word _; do
    [[ $word == :files ]] && compopt -o default && return
    [[ $word == "${typed//\\/}"* ]] || continue
    case ${COMP_WORDS[COMP_CWORD]} in
      \'*) [[ $word == *\'* ]] && continue ;;
      \"*) [[ $word == *[\\\"\$\`!]* ]] && continue ;;
      *) printf -v word %q "$word" ;;
    esac
    COMPREPLY+=("$word")
  done < <(printf '%s\n' "${COMP_WORDS[@]:0:COMP_CWORD}" "$typed" | latchkey completions bash --suggest 2>/dev/null)
}
complete -F _latchkey latchkey
