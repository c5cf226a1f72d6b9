# Completion of harc for fish. The program works out the candidates.

function __harc_complete
    set -l words (commandline -opc | string replace -r '^~/' $HOME/)
    set -l typed (commandline -ct)
    set -l word (string unescape -- "$typed"; or echo $typed)
    set -l answer ($words[1] __complete $words[2..] "$word" 2>/dev/null)
    set -l flag (string match -r -- '^--[^=]*=' "$typed")
    set -l path (string replace -r -- '^--[^=]*=' '' "$typed")
    switch "$answer[1]"
        case words
            string join \n -- $answer[2..]
        case folders
            string join \n -- "$flag"(__fish_complete_directories "$path")
        case '*'
            string join \n -- "$flag"(__fish_complete_path "$path")
    end
end

complete -c harc -f -a '(__harc_complete)'
