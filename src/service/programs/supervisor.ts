// Keeps one program running with its settings.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { titleOf, type Program } from '../../compiler/router/programs/program.ts';
import { startDaemon } from '../../kernel/daemon.ts';
import { readLinks, type LinkState } from '../../kernel/links.ts';
import { OutputPipe } from '../../kernel/output-pipe.ts';
import { end, identify, isAlive, residents, type ProcessIdentity } from '../../kernel/processes.ts';
import { attempt } from '../../kernel/program.ts';
import { explain, Refusal } from '../../net/refusal.ts';
import type { Log } from '../log.ts';
import { here, type Folder, type Note } from './folder.ts';
import type { ProgramReport } from './reports.ts';

const START = { mostMs: 30_000, pollMs: 10 };
/** The pause before a restart doubles, until the program has lasted for `steadyMs`. */
const BACK_OFF = { firstMs: 500, mostMs: 30_000, steadyMs: 60_000 };
const QUOTED_LINES = 3;
/** The time, name and process id with which the programs begin their lines. */
const PREAMBLE = /^(\w{3} [ \d]\d [\d:]{8} |\d{4}-[\d-]+T[\d:]+Z )?(dnsmasq[\w-]*(\[\d+\])?: )?/;

/** Nothing while the program has to wait for its interface. */
function settingsOf(program: Program, links: readonly LinkState[]): string | undefined {
  const find = (name: string): LinkState | undefined => links.find((link) => link.name === name);
  if (program.needs !== undefined && !find(program.needs)?.up) return undefined;
  const indexes = program.follows.map((name) => find(name)?.index);
  return createHash('sha256')
    .update(JSON.stringify([program, indexes]))
    .digest('hex');
}

export class Supervisor {
  /** Of the last start, until what that configured has been taken back. */
  private note: Note | undefined;
  private process: ProcessIdentity | undefined;
  private output: OutputPipe | undefined;
  private lastLines: string[] = [];
  private greeting: string | undefined;
  private startedAt = performance.now();
  private pauseMs = 0;
  private restartAt: number | undefined;
  private restarts = 0;
  private complaint: string | undefined;
  /** Its last start failed, as opposed to its having ended later. */
  private failed = false;

  /** Takes on whatever an earlier service left running from this folder. Touches nothing. */
  constructor(
    private readonly folder: Folder,
    private readonly log: Log,
  ) {
    const note = folder.readNote();
    this.note = note;
    if (note?.place === here() && note.process && isAlive(note.process)) this.process = note.process;
  }

  get isRunning(): boolean {
    return this.process !== undefined;
  }

  /** What `settle` would do about these settings. */
  intent(program: Program, links: readonly LinkState[]): 'start' | 'restart' | undefined {
    if (!this.process) return 'start';
    return settingsOf(program, links) === this.note?.settings ? undefined : 'restart';
  }

  get title(): string | undefined {
    return this.note?.title;
  }

  /** Whether it has ended unnoticed, or its pause is over. */
  get wantsAttention(): boolean {
    return this.process ? !isAlive(this.process) : performance.now() >= (this.restartAt ?? Infinity);
  }

  report(program: Program): ProgramReport {
    return {
      program: program.command,
      interface: program.interface ?? null,
      family: program.family ?? null,
      state: this.process ? 'running' : this.restartAt === undefined ? 'waiting' : 'restarting',
      pid: this.process?.pid ?? null,
      restarts: this.restarts,
      complaint: this.complaint ?? null,
    };
  }

  /** Ends the program if it was started with other settings. */
  async retire(program: Program, links: readonly LinkState[]): Promise<void> {
    if (settingsOf(program, links) !== this.note?.settings) await this.release();
  }

  /** Makes it so. With `insist`, a start that failed is tried again before its pause is over. */
  async settle(program: Program, links: readonly LinkState[], insist: boolean): Promise<void> {
    await this.retire(program, links);
    const settings = settingsOf(program, links);
    if (settings === undefined) return;
    if (this.process && !this.output) {
      this.log.info(`${titleOf(program)} is adopted as process ${this.process.pid}`);
      this.listen(titleOf(program));
    }
    if (this.process && !isAlive(this.process)) {
      await this.stop();
      this.restarts++;
      this.backOff(this.lastLines.at(-1) ?? 'it gave no reason');
      this.log.warning(`${titleOf(program)} has ended, and is restarted in ${this.pauseMs / 1000} s`);
    }
    if (this.process || (performance.now() < (this.restartAt ?? 0) && !(insist && this.failed))) return;
    try {
      await this.start(program, settings, links);
    } catch (error) {
      await this.stop();
      this.backOff(explain(error));
      this.failed = true;
      // An interface that went meanwhile is no fault of the settings.
      if (settingsOf(program, readLinks()) !== settings) return;
      throw new Refusal(`${titleOf(program)} did not start: ${explain(error)}`);
    }
  }

  /** Ends the program and its helpers. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    if (this.process) await end(this.process, signal);
    this.process = undefined;
    const strays = this.note ? residents(this.folder.path, this.note.home) : [];
    await Promise.all(strays.map((it) => end(it, 'SIGKILL')));
    this.output?.close();
    this.output = undefined;
  }

  /** Ends the program and takes back what it configured, even if it had ended before. */
  async release(): Promise<void> {
    const { note, isRunning } = this;
    await this.stop(note?.release?.signal);
    if (note && isRunning) this.log.info(`${note.title} is stopped`);
    // These fail where the interface is gone, and the addresses with it.
    for (const words of note?.place === here() ? (note.release?.commands ?? []) : []) await attempt('ip', words);
    this.note = this.restartAt = this.complaint = undefined;
    this.pauseMs = this.restarts = 0;
    this.failed = false;
  }

  async remove(): Promise<void> {
    await this.release();
    this.folder.clear();
  }

  private backOff(complaint: string): void {
    const wasSteady = performance.now() - this.startedAt > BACK_OFF.steadyMs;
    this.pauseMs = Math.min(Math.max(wasSteady ? 0 : this.pauseMs * 2, BACK_OFF.firstMs), BACK_OFF.mostMs);
    this.restartAt = performance.now() + this.pauseMs;
    this.complaint = complaint;
  }

  private listen(title: string): OutputPipe {
    return (this.output = new OutputPipe(this.folder.file('output'), (printed) => {
      const line = printed.replace(PREAMBLE, '');
      if (this.greeting !== undefined && line.includes(this.greeting)) this.greeting = undefined;
      this.lastLines = [...this.lastLines, line].slice(-QUOTED_LINES);
      this.log.info(`${title}: ${line}`);
    }));
  }

  private async start(program: Program, settings: string, links: readonly LinkState[]): Promise<void> {
    const { folder } = this;
    const { home, release, overlays = {}, hidesRun } = program;
    const note = { title: titleOf(program), settings, place: here(), home, ...(release && { release }) };
    [this.note, this.startedAt] = [note, performance.now()];
    // A service that was killed as it started the program has left it without a note of its process.
    await this.stop();
    folder.furnish(program, links);
    folder.writeNote(note);
    const mounts = [
      { source: folder.path, target: home },
      ...Object.entries(overlays).map(([target, name]) => ({ source: folder.file(name), target })),
      ...(hidesRun ? [{ target: '/run' }] : []),
    ];
    [this.lastLines, this.greeting] = [[], program.greeting];
    const child = await startDaemon([program.command, ...program.args], mounts, this.listen(note.title));
    this.process = child.pid === undefined ? undefined : identify(child.pid);
    await this.awaitGreeting(program.graceMs);
    folder.writeNote({ ...note, process: this.process });
    [this.restartAt, this.failed] = [undefined, false];
  }

  private async awaitGreeting(graceMs: number): Promise<void> {
    const deadline = performance.now() + START.mostMs;
    let greetedAt = Infinity;
    while (this.process && isAlive(this.process) && performance.now() < deadline) {
      if (this.greeting === undefined) greetedAt = Math.min(greetedAt, performance.now());
      if (performance.now() >= greetedAt + graceMs) return;
      await sleep(START.pollMs);
    }
    this.output?.drain();
    throw new Refusal(this.lastLines.join('; ') || 'it gave no reason');
  }
}
