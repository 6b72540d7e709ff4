// The state of one shell: its mode, its candidate, and its way to the service and to the user.
import { hostname } from 'node:os';
import type { Words } from '../../config/changes.ts';
import { EMPTY_CONFIG } from '../../config/schema.ts';
import { Refusal } from '../../net/refusal.ts';
import { notForOperators, type Calls, type Client, type Unconfirmed } from '../../service/protocol.ts';
import { call, type CommonOptions } from '../client.ts';
import type { Candidate } from './candidate.ts';
import type { Lines, Scope } from './command.ts';
import { Draft } from './draft.ts';

/** The user's side: a terminal, or the streams of a script. */
export interface Console {
  readonly columns: number;
  print(lines: Lines, paged: boolean): void | Promise<void>;
  /** Writes messages, which are never part of a result. */
  tell(lines: Lines): void;
  /** Waits for work that the user may give up on with Ctrl-C. */
  wait<Result>(work: Promise<Result>): Promise<Result>;
  /** Lets another screen have the terminal. */
  lend(use: () => Promise<void>): Promise<void>;
}

export class Session {
  /** None in operational mode. */
  candidate: Candidate | undefined;
  /** The levels that `edit` has led through, the present one last. */
  levels: Words[] = [];
  hasEnded = false;
  /** The gateway's name, as the service last gave it. */
  hostname = hostname();
  /** This session's commit that waits for confirmation, with its deadline on the clock of `performance.now`. */
  private awaited: (Unconfirmed & { readonly dueMs: number }) | undefined;
  private running = new Draft(EMPTY_CONFIG);
  private interfaces: Words = [];

  constructor(
    readonly options: CommonOptions,
    readonly console: Console,
  ) {}

  get level(): Words {
    return this.levels.at(-1) ?? [];
  }

  /** For the commands of configure mode. */
  get editing(): Candidate {
    if (this.candidate === undefined) throw new Refusal('this needs configure mode');
    return this.candidate;
  }

  get operationalScope(): Scope {
    return { session: this, draft: this.running, level: [], interfaces: this.interfaces };
  }

  get scope(): Scope {
    return { ...this.operationalScope, draft: this.candidate?.draft ?? this.running, level: this.level };
  }

  /** Each call has a connection of its own, so a restart of the service costs the session nothing. */
  call<Name extends keyof Calls>(name: Name, argument: Calls[Name][0]): Promise<Calls[Name][1]> {
    const answered = call(this.options, name, argument).then(async (result) => {
      if (name === 'edit' || name === 'rollback') await this.learnHostname();
      return result;
    });
    return this.console.wait(answered);
  }

  /** The service would refuse an operator too, but only after the typing. */
  async mustBeAdmin(deed: string): Promise<Client> {
    const client = await this.call('whoami', null);
    if (client.role !== 'admin') throw notForOperators(deed);
    return client;
  }

  leaveConfigureMode(): void {
    [this.candidate, this.levels] = [undefined, []];
  }

  /** Without a service, the last name stays. */
  async learnHostname(): Promise<void> {
    this.hostname = (await call(this.options, 'system', null).catch(() => this)).hostname;
  }

  /** Fetches the names that completion offers. Without a service, the last ones do. */
  async learnNames(): Promise<void> {
    await Promise.allSettled([
      call(this.options, 'revision', null).then(({ config }) => (this.running = new Draft(config))),
      call(this.options, 'interfaces', null).then((all) => (this.interfaces = all.map(({ name }) => name))),
    ]);
  }

  watch(unconfirmed: Unconfirmed | null | undefined): void {
    this.awaited = unconfirmed
      ? { ...unconfirmed, dueMs: performance.now() + unconfirmed.secondsLeft * 1000 }
      : undefined;
  }

  /** Says so if this session's commit has been rolled back. Asks the service only once its time is up. */
  async news(): Promise<Lines> {
    const { awaited } = this;
    if (awaited === undefined || performance.now() < awaited.dueMs) return [];
    try {
      const { unconfirmed } = await call(this.options, 'system', null);
      if (unconfirmed?.returnsTo === awaited.returnsTo) return [];
      const running = (await this.isUndone(awaited)) ? await call(this.options, 'editable', null) : undefined;
      if (this.awaited !== awaited) return [];
      this.awaited = undefined;
      if (running === undefined) return [];
      await this.learnHostname();
      const conflicts = this.candidate?.update(running) ?? [];
      return [
        `Revision ${awaited.revision} was not confirmed, and has been rolled back.`,
        conflicts.length > 0
          ? 'The candidate builds on it; see "update".'
          : `To try it again, use "rollback ${awaited.revision}".`,
      ];
    } catch {
      // The service is away, and will roll back when it returns.
      return [];
    }
  }

  /** A wait that is over may also have been confirmed from elsewhere. */
  private async isUndone({ revision, returnsTo }: Unconfirmed): Promise<boolean> {
    const history = await call(this.options, 'history', null);
    const undoing = history.findLast(({ number, source }) => number > revision && source === 'rollback');
    if (undoing === undefined) return false;
    return (await call(this.options, 'compare', { from: returnsTo, to: undoing.number })).length === 0;
  }
}
