import { Argument, type Command, type Option } from "commander";
import type { Action } from "../context.ts";
import { examples } from "../options.ts";

interface Word {
  word: string;
  description: string;
}

/** A command as a shell sees it. Each script finds the one that the cursor is in by reading the words before it. */
interface Context {
  /** Such as `/keys/create`. Empty for the program itself. */
  path: string;
  /** Subcommands, or the choices of an argument. With none, file names are offered. */
  words: Word[];
  /** With those that it inherits. */
  options: Option[];
}

const scripts = { bash: bashScript, zsh: zshScript, fish: fishScript };

export function completionCommand(program: Command, action: Action): void {
  const command = program
    .command("completion")
    .description("print a script that completes commands and options in a shell")
    .addArgument(new Argument("<shell>").choices(Object.keys(scripts)))
    .action(
      action(async ({ terminal }, shell: keyof typeof scripts) => terminal.raw(scripts[shell](contextsOf(program)))),
    );
  examples(
    command,
    "source <(knowngood completion bash)",
    "knowngood completion fish > ~/.config/fish/completions/knowngood.fish",
  );
}

function contextsOf(command: Command, path = ""): Context[] {
  const help = command.createHelp();
  const children = help.visibleCommands(command).filter((child) => child.name() !== "help");
  const choices = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
  const words = [
    ...children.map((child) => ({ word: child.name(), description: help.subcommandDescription(child) })),
    ...choices.map((word) => ({ word, description: "" })),
  ];
  const options = [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
  return [{ path, words, options }, ...children.flatMap((child) => contextsOf(child, `${path}/${child.name()}`))];
}

const flagsOf = ({ long, short }: Option): string[] => [long, short].filter((flag) => flag !== undefined);

/** All three shells read this as the text itself, which has no backslash. */
const quote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

const commandPaths = (contexts: Context[]): string[] => contexts.slice(1).map(({ path }) => path);

/** Such as `/add/--tag`: the options whose next word is a value, whatever it looks like. */
function valuePaths(contexts: Context[]): string[] {
  return contexts.flatMap(({ path, options }) =>
    options.flatMap((option) => (option.required ? flagsOf(option).map((flag) => `${path}/${flag}`) : [])),
  );
}

/** The part that bash and zsh share: from the array `before` and the word `current`, it fills the array `offers`. */
function findOffers(contexts: Context[], entry: (word: Word) => string): string {
  const offer = (state: string, words: Word[]): string[] =>
    words.length > 0 ? [`    ${quote(state)}) offers=(${words.map((word) => quote(entry(word))).join(" ")}) ;;`] : [];
  const cases = contexts.flatMap(({ path, words, options }) => [
    ...offer(`${path}/`, words),
    ...offer(
      `${path}/-`,
      options.flatMap((option) => flagsOf(option).map((word) => ({ word, description: option.description }))),
    ),
    ...options.flatMap(({ long, argChoices = [] }) =>
      offer(
        `${path}/${long}`,
        argChoices.map((word) => ({ word, description: "" })),
      ),
    ),
  ]);
  return `  local word inside= pending=
  local -a offers
  for word in "\${before[@]}"; do
    if [[ -n $pending ]]; then
      [[ $word == '=' ]] || pending=
      continue
    fi
    case $inside/$word in
      ${commandPaths(contexts).join("|")}) inside=$inside/$word ;;
      ${valuePaths(contexts).join("|")}) pending=$word ;;
    esac
  done
  [[ -z $pending && $current == -* ]] && pending=-
  case $inside/$pending in
${cases.join("\n")}
  esac`;
}

// Bash makes three words of --role=read.
function bashScript(contexts: Context[]): string {
  return `_knowngood() {
  local current=$2 before=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
${findOffers(contexts, ({ word }) => word)}
  COMPREPLY=()
  for word in "\${offers[@]}"; do
    [[ $word == "$current"* ]] && COMPREPLY+=("$word")
  done
  (( \${#offers[@]} )) || compopt -o default
}
complete -F _knowngood knowngood
`;
}

// The last lines let it work both when sourced and as a file in $fpath.
function zshScript(contexts: Context[]): string {
  return `#compdef knowngood
_knowngood() {
  local -a before=("\${(@)words[2,CURRENT-1]}")
  [[ $PREFIX == --*=* ]] && before+=("\${PREFIX%%=*}") && compset -P 1 '*='
  local current=$PREFIX
${findOffers(contexts, ({ word, description }) => (description ? `${word}:${description}` : word))}
  if (( $#offers )); then _describe knowngood offers; else _files; fi
}
if [[ $funcstack[1] == _knowngood ]]; then _knowngood; else compdef _knowngood knowngood; fi
`;
}

function fishScript(contexts: Context[]): string {
  const lines = contexts.flatMap(({ path, words, options }) => {
    const complete = `complete -c knowngood -n '__knowngood_in ${path}/'`;
    return [
      ...words.map(({ word, description }) => `${complete} -f -a ${word} -d ${quote(description)}`),
      ...options.map(({ long, short, required, argChoices, description }) => {
        const value = argChoices ? `-x -a ${quote(argChoices.join(" "))}` : required && "-r -F";
        const names = [long && `-l ${long.slice(2)}`, short && `-s ${short.slice(1)}`];
        return [complete, ...names, value, `-d ${quote(description)}`].filter(Boolean).join(" ");
      }),
    ];
  });
  return `function __knowngood_in
    set -l inside ''
    set -l pending
    for word in (commandline -opc)[2..]
        if test -n "$pending"
            set pending
        else if contains -- $inside/$word ${commandPaths(contexts).join(" ")}
            set inside $inside/$word
        else if contains -- $inside/$word ${valuePaths(contexts).join(" ")}
            set pending $word
        end
    end
    test $inside/ = $argv[1]
end
${lines.join("\n")}
`;
}
