import type { Command } from "commander";
import { type Config, type ConfigInput, isSetting, loadConfig, placesOf, settings } from "../../config/index.ts";
import { type Failure, KnownGoodError } from "../../domain/index.ts";
import { Scanner } from "../../features/scan/index.ts";
import type { Repository } from "../../repository/index.ts";
import type { Purpose } from "../library/database.ts";
import type { Terminal } from "./terminal.ts";

/** One run of one command: its settings, its repository and its exit status. */
export class CommandContext {
  /** 0 all well, 1 a finding, 2 an error. */
  status = 0;
  errors = 0;
  readonly cleanup = new AsyncDisposableStack();
  #scanner: Scanner | undefined;

  private constructor(
    readonly config: Config,
    readonly terminal: Terminal,
    readonly signal: AbortSignal,
    private readonly dataGiven: boolean,
  ) {}

  static async start(command: Command, terminal: Terminal, signal: AbortSignal): Promise<CommandContext> {
    const options = command.optsWithGlobals();
    terminal.json = options.json === true;
    const flags = Object.fromEntries(
      Object.entries(options).filter(
        ([name]) => name === "config" || (isSetting(name) && (command.name() === "serve" || !(name in command.opts()))),
      ),
    );
    const config = await loadConfig(flags as ConfigInput, { asFlags: true });
    // A flag that names local data outranks a server that is only the environment's or the file's.
    if (flags.server === undefined && (flags.data ?? flags.catalog) !== undefined) config.server = undefined;
    return new CommandContext(
      config,
      terminal,
      signal,
      flags.data !== undefined || config.data !== settings.data.fallback(),
    );
  }

  get scanner(): Scanner {
    if (!this.#scanner)
      this.#scanner = this.cleanup.adopt(new Scanner(this.config, placesOf(this.config).own), (scanner) =>
        scanner.close(),
      );
    return this.#scanner;
  }

  /** The server if one is named, else the local repository. */
  async repository(use: Purpose["use"]): Promise<Repository> {
    const { config } = this;
    if (!config.server) return (await this.local(use)).repository;
    const { connectWith } = await import("../../repository/remote/index.ts");
    return connectWith(config.server, config, this.scanner);
  }

  async local(use: Purpose["use"], { runsJobs = false } = {}) {
    const config = this.localConfig();
    const { openWith } = await import("../library/open.ts");
    const opened = await openWith(config, {
      lasts: runsJobs,
      use,
      dataGiven: this.dataGiven,
      runsJobs,
      scanner: this.scanner,
      tell: (message) => this.terminal.tell(`knowngood: ${message}`),
    });
    this.cleanup.defer(opened.close);
    return opened;
  }

  localConfig(): Config {
    if (this.config.server)
      throw new KnownGoodError("BAD_CONFIG", "this command works on local data, not through --server");
    return this.config;
  }

  finding(): void {
    this.status = Math.max(this.status, 1);
  }

  /** An item that failed. The rest go on. */
  failed<Item extends { error: Failure }>(item: Item): void {
    this.status = 2;
    this.errors++;
    if (this.terminal.json) this.terminal.result(item, String);
    else this.terminal.tell(`knowngood: ${item.error.message}`);
  }
}

/** Turns a command's body into a commander action. The body gets the context, then what commander gives. */
export type Action = <Args extends unknown[]>(
  body: (context: CommandContext, ...args: Args) => Promise<void>,
) => (...args: unknown[]) => Promise<void>;
