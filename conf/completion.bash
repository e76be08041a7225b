# shellcheck shell=bash
# Bash completion for rpki-ca and rpki-validator. It reads their --help, so it knows what they do.

# Prints the program's commands, one a line. Some are two words.
_rpki_commands() {
    "$1" --help 2>/dev/null | sed -nE '/^Commands:/,/^$/s/^  ([a-z]+( [a-z-]+)?)  .*/\1/p'
}

_rpki_complete() {
    local program=$1 current=$2 previous=$3
    local commands command='' word help choices

    commands=$(_rpki_commands "$program")
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $'\n'$commands$'\n' == *$'\n'"${command:+$command }$word"[$' \n']* ]]; then
            command=${command:+$command }$word
        fi
    done
    # shellcheck disable=SC2086 # the command is split into its words
    help=$("$program" $command --help 2>/dev/null)

    if [[ $current == -* ]]; then
        choices=$(grep -oE '^  (-., |    )?--[a-z0-9-]+' <<<"$help" | grep -oE -- '--.*')
        [[ $choices == *--help* ]] || choices+=' --help'
    elif [[ $previous == -* ]]; then
        choices='' # a value, so the shell offers files
    else
        choices=$(sed -nE "s/^${command:+$command }([a-z-]+).*/\1/p" <<<"$commands" | sort -u)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _rpki_complete rpki-ca rpki-validator
